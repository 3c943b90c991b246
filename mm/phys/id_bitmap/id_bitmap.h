// The ID bitmap: an allocator that divides memory into granules of one size, with an ID byte for
// each. An allocation is a run of granules. The IDs show where it ends, so freeing needs no size.
// A mark is an ID of the caller's choice, which reserves granules without allocating them.
#ifndef MM_PHYS_ID_BITMAP_ID_BITMAP_H
#define MM_PHYS_ID_BITMAP_ID_BITMAP_H

#include "mm/phys/byte_map.h"

// Address 0 can be allocated, so failure needs another value.
#define ID_BITMAP_NONE     UINT64_MAX
#define ID_BITMAP_NO_LIMIT UINT64_MAX

enum {
    ID_FREE = BYTE_MAP_FREE,
    ID_HEAD,       // the first granule of an allocation
    ID_TAIL,       // each further granule
    ID_FIRST_MARK, // IDs from here to 255 are the caller's, for `id_bitmap_mark`
};

enum id_status {
    ID_OK,
    ID_FOREIGN,      // the address is in no region
    ID_INTERIOR,     // it is inside a run, not at its start
    ID_ALREADY_FREE, // its granule is free
    ID_RESERVED,     // its granule is marked
    ID_ALLOCATED,    // its granule is allocated, where a mark was expected
};

struct id_region {
    struct byte_map ids;
    struct id_region *next;
    uint64_t start;
    uint64_t end;
    uint32_t block_size; // bytes in a granule
};

// All zeros is a bitmap with no regions. Searches try the newest region first.
struct id_bitmap {
    struct id_region *regions;
};

// Returns the bytes of table that a region needs, or 0 if it has no granule or too many.
size_t id_bitmap_table_size(uint64_t size, uint32_t granule_size);

// Adds a region whose header and 4-aligned table lie elsewhere. Its memory is never touched.
// Returns false if it has no granule or too many, wraps, or overlaps another region.
bool id_bitmap_add_outside(struct id_bitmap *bitmap, struct id_region *header, void *table,
                           uint64_t start, uint64_t size, uint32_t granule_size);

// Adds `memory` as a region and keeps the table in its first granules, with the header too if
// `header` is null. Fails as `id_bitmap_add_outside` does, or if no granule would be left.
bool id_bitmap_add_inside(struct id_bitmap *bitmap, struct id_region *header, void *memory,
                          size_t size, uint32_t granule_size);

// Allocates `size` bytes, rounded up to granules. Returns ID_BITMAP_NONE for no room or size 0.
uint64_t id_bitmap_alloc(struct id_bitmap *bitmap, uint64_t size);

// As `id_bitmap_alloc`, starting on `alignment` and ending at or below `limit`.
// Also fails if `alignment` is not a power of two.
uint64_t id_bitmap_alloc_bounded(struct id_bitmap *bitmap, uint64_t size, uint64_t alignment,
                                 uint64_t limit);

// Allocates one granule that ends at or below `limit`, with no search. Fails with ID_BITMAP_NONE.
uint64_t id_bitmap_take(struct id_bitmap *bitmap, uint64_t limit);

// Takes up to `most` consecutive free granules, starting where `id_bitmap_take` would. Each gets
// `id`: ID_HEAD, to be an allocation of its own, or a mark. Returns how many, which is 0 on
// failure, and the first one's address in `*start`.
size_t id_bitmap_take_stretch(struct id_bitmap *bitmap, size_t most, uint64_t limit, uint8_t id,
                              uint64_t *start);

// Frees up to `most` one-granule allocations that lie side by side from `start` on, within one
// region. Returns how many.
size_t id_bitmap_free_stretch(struct id_bitmap *bitmap, uint64_t start, size_t most);

// Allocates from `chunks`. If that is full, it first gets a new region, allocated from `pages` and
// divided by `granule_size`. The addresses of `pages` must be pointers. Returns null on failure.
void *id_bitmap_alloc_fed(struct id_bitmap *chunks, struct id_bitmap *pages, size_t size,
                          uint32_t granule_size);

// Frees the allocation that starts at `address`. Any status but ID_OK means nothing changed.
enum id_status id_bitmap_free(struct id_bitmap *bitmap, uint64_t address);

// Shrinks or extends an allocation in place, within its region. Returns false, with nothing
// changed, if `address` starts no allocation, `size` is 0, or the granules needed are not free.
bool id_bitmap_resize(struct id_bitmap *bitmap, uint64_t address, uint64_t size);

// Gives `id`, a mark or ID_FREE, to every granule that the range touches, in any region.
// Returns false, with nothing changed, if `id` is neither or one of the granules is allocated.
bool id_bitmap_mark(struct id_bitmap *bitmap, uint64_t start, uint64_t size, uint8_t id);

// Frees a run of granules with the same mark, within one region. `address` is in its first granule.
// Any status but ID_OK means nothing changed.
enum id_status id_bitmap_unmark(struct id_bitmap *bitmap, uint64_t address);

// Returns true if every invariant holds.
bool id_bitmap_check(const struct id_bitmap *bitmap);

#endif
