// Conversions between an ID bitmap's addresses and its blocks. Private to mm/phys/id_bitmap/.
#ifndef MM_PHYS_ID_BITMAP_BLOCKS_H
#define MM_PHYS_ID_BITMAP_BLOCKS_H

#include "mm/phys/id_bitmap/id_bitmap.h"

// On i386 a 64-bit division is a slow call, which pages must not pay for.
static inline uint64_t whole_blocks(uint64_t bytes, uint32_t block_size)
{
    return LIKELY(is_power_of_two(block_size)) ? bytes >> lowest_bit(block_size)
                                               : bytes / block_size;
}

// Rounds up, and cannot overflow.
static inline uint64_t blocks_to_hold(uint64_t bytes, uint32_t block_size)
{
    return bytes == 0 ? 0 : whole_blocks(bytes - 1, block_size) + 1;
}

static inline uint64_t block_address(const struct id_region *region, uint32_t block)
{
    return region->start + (uint64_t)block * region->block_size;
}

// Returns the block that holds `address`, which is in the region or at its end.
static inline uint32_t block_at(const struct id_region *region, uint64_t address)
{
    return (uint32_t)whole_blocks(address - region->start, region->block_size);
}

// Returns the first block that starts at or after `address`, which is in the region or at its end.
static inline uint32_t block_from(const struct id_region *region, uint64_t address)
{
    return (uint32_t)blocks_to_hold(address - region->start, region->block_size);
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
