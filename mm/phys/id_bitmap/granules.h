// Conversions between an ID bitmap's addresses and its granules. Private to this folder.
#ifndef MM_PHYS_ID_BITMAP_GRANULES_H
#define MM_PHYS_ID_BITMAP_GRANULES_H

#include "lib/assert.h"
#include "mm/phys/id_bitmap/id_bitmap.h"

// A 64-bit division is a slow libgcc call on i386, so powers of two such as PAGE_SIZE use a shift.
static inline uint64_t whole_granules(uint64_t bytes, uint32_t granule_size)
{
    ASSERT(granule_size != 0);
    return LIKELY(is_power_of_two(granule_size)) ? bytes >> lowest_bit(granule_size)
                                                 : bytes / granule_size;
}

// Rounds up, and cannot overflow.
static inline uint64_t granules_to_hold(uint64_t bytes, uint32_t granule_size)
{
    return bytes == 0 ? 0 : whole_granules(bytes - 1, granule_size) + 1;
}

static inline uint64_t granule_address(const struct id_region *region, uint32_t granule)
{
    ASSERT(granule <= region->ids.count);
    return region->start + (uint64_t)granule * region->block_size;
}

// Returns the granule that holds `address`.
static inline uint32_t granule_at(const struct id_region *region, uint64_t address)
{
    ASSERT(address >= region->start && address <= region->end);
    return (uint32_t)whole_granules(address - region->start, region->block_size);
}

// Returns the first granule that starts at or after `address`, which is in the region or at its
// end.
static inline uint32_t granule_from(const struct id_region *region, uint64_t address)
{
    ASSERT(address >= region->start && address <= region->end);
    return (uint32_t)granules_to_hold(address - region->start, region->block_size);
}

// Returns the region that holds `address`, or null.
static inline struct id_region *region_at(const struct id_bitmap *bitmap, uint64_t address)
{
    struct id_region *region = bitmap->regions;
    while (region && (address < region->start || address >= region->end))
        region = region->next;
    return region;
}

static inline bool is_allocation(uint8_t id)
{
    return id == ID_HEAD || id == ID_TAIL;
}

#endif
