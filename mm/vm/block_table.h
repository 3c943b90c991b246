// The block table: the allocator of virtual address ranges, with a one-byte entry for each page.
//
//     bit    7       6          5  4    3 2 1 0
//            HAS_N   IS_FIRST   0  0    type
//
// A range is a chain of entries: the first has IS_FIRST, and all but the last have HAS_N, for
// "has next". Its guard pages are part of the chain, so they are allocated and freed with it.
#ifndef MM_VM_BLOCK_TABLE_H
#define MM_VM_BLOCK_TABLE_H

#include "arch/x86/page.h"
#include "mm/phys/byte_map.h"

#define BLOCK_HAS_N     0x80U
#define BLOCK_IS_FIRST  0x40U
#define BLOCK_TYPE_MASK 0x0FU

#define BLOCK_GUARD_BELOW (1U << 0)
#define BLOCK_GUARD_ABOVE (1U << 1)

// Bytes of storage for a table of `pages` pages, as a constant expression.
#define BLOCK_TABLE_SIZE(pages) BYTE_MAP_SIZE(pages)

enum block_type {
    BLOCK_FREE = BYTE_MAP_FREE,
    BLOCK_TAKEN,  // RAM from the page allocator
    BLOCK_GUARD,  // never mapped
    BLOCK_DEVICE, // MMIO or reserved RAM
};

struct block_table {
    struct byte_map entries;
    uintptr_t base;
};

// `base` and `pages` leave out the guard pages.
struct block_range {
    uintptr_t base;
    size_t pages;
    enum block_type type;
    unsigned guards;
};

// Covers `pages` free pages from `base`, which is page-aligned and not 0. They may end at the very
// top of the address space. `storage` is 4-aligned and holds BLOCK_TABLE_SIZE(pages) bytes.
void block_table_init(struct block_table *table, uintptr_t base, size_t pages, void *storage);

// Allocates the lowest range that fits, as BLOCK_TAKEN or BLOCK_DEVICE, with the guard pages that
// `guards` asks for around it. Returns its base, or 0 for no room, no pages or another type.
uintptr_t block_table_alloc(struct block_table *table, size_t pages, enum block_type type,
                            unsigned guards);

// Allocates the range at `base`, as BLOCK_TAKEN or BLOCK_DEVICE, with no guard page.
// Returns false unless it is page-aligned, inside the table and free.
bool block_table_claim(struct block_table *table, uintptr_t base, size_t pages,
                       enum block_type type);

// Frees the range at `base` with its guards. Returns its pages, or 0 if no range has that base.
size_t block_table_free(struct block_table *table, uintptr_t base);

// Shrinks or extends a range in place; a guard above moves with its end. Returns false, with
// nothing changed, if no range has that base, `pages` is 0, or the pages needed are not free.
bool block_table_resize(struct block_table *table, uintptr_t base, size_t pages);

// Returns the type of the page at `address`, which is BLOCK_FREE outside the table.
enum block_type block_table_type(const struct block_table *table, uintptr_t address);

// Describes the range whose pages or guards hold `address`. Returns false if there is none.
bool block_table_find(const struct block_table *table, uintptr_t address,
                      struct block_range *range);

// Describes the first range that starts, guard included, on the page of `address` or above it.
// Returns false if there is none, or if `address` is outside the table.
bool block_table_find_from(const struct block_table *table, uintptr_t address,
                           struct block_range *range);

// Steps `range`, zeroed at first, to the next allocated range. Returns false after the last.
bool block_table_next(const struct block_table *table, struct block_range *range);

size_t block_table_free_pages(const struct block_table *table);

// Returns true if every invariant holds.
bool block_table_check(const struct block_table *table);

#endif
