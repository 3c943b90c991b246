// Allocating, resizing and freeing runs of an ID bitmap's granules.
#include "mm/phys/id_bitmap/granules.h"

#define NO_GRANULE UINT32_MAX

uint64_t id_bitmap_take(struct id_bitmap *bitmap, uint64_t limit)
{
    for (struct id_region *region = bitmap->regions; region; region = region->next) {
        if (region->ids.free_count == 0 || region->start >= limit)
            continue;
        uint32_t granule = byte_map_first_free(&region->ids);
        ASSERT(region->ids.bytes[granule] == ID_FREE);
        uint64_t address = granule_address(region, granule);
        if (address + region->block_size <= limit) {
            byte_map_occupy_one(&region->ids, granule, ID_HEAD);
            return address;
        }
    }
    return ID_BITMAP_NONE;
}

size_t id_bitmap_take_stretch(struct id_bitmap *bitmap, size_t most, uint64_t limit, uint8_t id,
                              uint64_t *start)
{
    ASSERT(id == ID_HEAD || id >= ID_FIRST_MARK);
    for (struct id_region *region = bitmap->regions; region; region = region->next) {
        struct byte_map *ids = &region->ids;
        if (ids->free_count == 0 || region->start >= limit)
            continue;
        uint32_t first = byte_map_first_free(ids);
        uint32_t end = limit < region->end ? granule_at(region, limit) : ids->count;
        if (first < end) {
            end = byte_map_skip(ids, first, first + (uint32_t)min_size(most, end - first), ID_FREE);
            byte_map_occupy(ids, first, end - first, id);
            *start = granule_address(region, first);
            return end - first;
        }
    }
    return 0;
}

// Returns the first of `count` free granules that start on `alignment` and stop by granule `end`.
// Each iteration skips to the next aligned address, or past a free run that is too short.
static uint32_t find_run(const struct id_region *region, uint32_t count, uint64_t alignment,
                         uint32_t end)
{
    const struct byte_map *ids = &region->ids;
    for (uint32_t first = byte_map_next_free(ids, 0); first + count <= end;) {
        uint64_t address = granule_address(region, first);
        uint64_t padding = -address & (alignment - 1);
        if (padding >= region->end - address)
            break;

        uint32_t resume = padding != 0 ? granule_from(region, address + padding)
                                       : byte_map_skip(ids, first, first + count, ID_FREE);
        if (padding == 0 && resume == first + count)
            return first;
        first = byte_map_next_free(ids, resume);
    }
    return NO_GRANULE;
}

static uint64_t alloc_in_region(struct id_region *region, uint64_t size, uint64_t alignment,
                                uint64_t limit)
{
    uint64_t count = granules_to_hold(size, region->block_size);
    if (count > region->ids.free_count || region->start >= limit)
        return ID_BITMAP_NONE;

    uint32_t end = granule_at(region, limit < region->end ? limit : region->end);
    uint32_t first = find_run(region, (uint32_t)count, alignment, end);
    if (first == NO_GRANULE)
        return ID_BITMAP_NONE;

    byte_map_occupy(&region->ids, first, (uint32_t)count, ID_TAIL);
    region->ids.bytes[first] = ID_HEAD;
    return granule_address(region, first);
}

uint64_t id_bitmap_alloc_bounded(struct id_bitmap *bitmap, uint64_t size, uint64_t alignment,
                                 uint64_t limit)
{
    if (size == 0 || alignment == 0 || (alignment & (alignment - 1)) != 0)
        return ID_BITMAP_NONE;

    for (struct id_region *region = bitmap->regions; region; region = region->next) {
        uint64_t address = alloc_in_region(region, size, alignment, limit);
        if (address != ID_BITMAP_NONE)
            return address;
    }
    return ID_BITMAP_NONE;
}

uint64_t id_bitmap_alloc(struct id_bitmap *bitmap, uint64_t size)
{
    return id_bitmap_alloc_bounded(bitmap, size, 1, ID_BITMAP_NO_LIMIT);
}

// Returns ID_OK if an allocation starts at `address`, which lies in `granule`.
static inline enum id_status head_status(const struct id_region *region, uint32_t granule,
                                         uint64_t address)
{
    uint8_t id = region->ids.bytes[granule];
    if (LIKELY(id == ID_HEAD))
        return address == granule_address(region, granule) ? ID_OK : ID_INTERIOR;
    if (id == ID_TAIL)
        return ID_INTERIOR;
    return id == ID_FREE ? ID_ALREADY_FREE : ID_RESERVED;
}

static uint32_t run_length(const struct byte_map *ids, uint32_t head)
{
    ASSERT(ids->bytes[head] == ID_HEAD);
    return byte_map_skip(ids, head + 1, ids->count, ID_TAIL) - head;
}

enum id_status id_bitmap_free(struct id_bitmap *bitmap, uint64_t address)
{
    struct id_region *region = region_at(bitmap, address);
    if (!region)
        return ID_FOREIGN;
    uint32_t head = granule_at(region, address);
    enum id_status status = head_status(region, head, address);
    if (status != ID_OK)
        return status;

    struct byte_map *ids = &region->ids;
    if (head + 1 < ids->count && ids->bytes[head + 1] == ID_TAIL)
        byte_map_release(ids, head, run_length(ids, head));
    else
        byte_map_release_one(ids, head);
    return ID_OK;
}

size_t id_bitmap_free_stretch(struct id_bitmap *bitmap, uint64_t start, size_t most)
{
    struct id_region *region = region_at(bitmap, start);
    if (!region)
        return 0;
    struct byte_map *ids = &region->ids;
    uint32_t first = granule_at(region, start);
    if (head_status(region, first, start) != ID_OK)
        return 0;

    uint32_t end = first + (uint32_t)min_size(most, ids->count - first);
    end = byte_map_skip(ids, first, end, ID_HEAD);
    if (end < ids->count && ids->bytes[end] == ID_TAIL)
        end--; // the last ID_HEAD starts an allocation of several granules
    byte_map_release(ids, first, end - first);
    return end - first;
}

static bool resize_run(struct byte_map *ids, uint32_t head, uint32_t count)
{
    ASSERT(count > 0);
    uint32_t length = run_length(ids, head);
    if (count <= length) {
        byte_map_release(ids, head + count, length - count);
        return true;
    }
    if (!byte_map_is_free(ids, head + length, count - length))
        return false;
    byte_map_occupy(ids, head + length, count - length, ID_TAIL);
    return true;
}

bool id_bitmap_resize(struct id_bitmap *bitmap, uint64_t address, uint64_t size)
{
    struct id_region *region = region_at(bitmap, address);
    if (!region || size == 0 || size > region->end - address)
        return false;
    uint32_t head = granule_at(region, address);
    return head_status(region, head, address) == ID_OK &&
           resize_run(&region->ids, head, (uint32_t)granules_to_hold(size, region->block_size));
}
