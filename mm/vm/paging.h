// The page tables, in either paging mode. This allocates nothing and locks nothing.
#ifndef MM_VM_PAGING_H
#define MM_VM_PAGING_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Page tables lie below this. A CPU takes them anywhere, but qemu-system-i386 7.2 cuts their
// addresses to 32 bits as it walks them.
#define PAGING_TABLE_LIMIT PHYS_4GIB

// Only the kernel's code is executable, where the CPU can tell the difference.
enum paging_access {
    PAGING_READ_ONLY,
    PAGING_WRITABLE,
    PAGING_UNCACHED,        // and writable
    PAGING_WRITE_COMBINING, // and writable; uncached on a CPU without a page attribute table
};

struct paging_translation {
    bool present; // if not, the rest is zero
    bool writable;
    bool executable;
    bool cached;
    phys_addr address;
};

// Takes over the boot tables: protects the image and drops its identity mapping.
void paging_init(void);

bool paging_has_pae(void);
bool paging_has_nx(void);
// Returns the first physical address that cannot be mapped: 4 GiB, or with PAE the CPU's own limit.
phys_addr paging_address_limit(void);
// Returns where the use of RAM stops: at that limit, or at 64 GiB if that comes first.
phys_addr paging_reach(void);

struct paging_translation paging_translate(uintptr_t address);
// `page` is mapped.
phys_addr paging_frame_of(uintptr_t page);

bool paging_has_table(uintptr_t page);
// Makes `frame`, which holds zeros, the table for `page`, which has none.
void paging_add_table(uintptr_t page, phys_addr frame);
// Returns the frame of the table for `page`, ready for reuse, or PHYS_NONE if it still has entries.
phys_addr paging_remove_empty_table(uintptr_t page);

// Maps consecutive frames from `base`, which has a table, on pages that are not mapped. It stops
// after `most`, or at the end of that table. Returns how many it mapped.
size_t paging_map(uintptr_t base, phys_addr first, size_t most, enum paging_access access);

// For a page that no other CPU ever uses, so that none needs telling. Its table must be permanent.
void paging_map_private(uintptr_t page, phys_addr frame);
void paging_unmap_private(uintptr_t page);

// Makes a page that the caller has mapped read-only, and then executable.
void paging_make_code(uintptr_t page);

// Unmapping takes two steps, so that no frame is reused while a TLB still leads to it.
// First this makes mapped pages unreachable from every CPU,
void paging_revoke(uintptr_t base, size_t pages);
// and then this clears their entries: one at least and `most` at most, for as long as they share a
// table and their frames are consecutive. Returns how many, and the first frame in `*first`.
size_t paging_forget(uintptr_t base, size_t most, phys_addr *first);

#endif
