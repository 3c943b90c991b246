// Marking ranges of an ID bitmap, which keeps them from being allocated or freed.
#include "mm/phys/id_bitmap/granules.h"

struct span {
    uint32_t first;
    uint32_t end;
};

// Returns the granules of `region` that the addresses from `start` up to `end` touch.
static struct span touched_granules(const struct id_region *region, uint64_t start, uint64_t end)
{
    start = start > region->start ? start : region->start;
    end = end < region->end ? end : region->end;
    if (start >= end)
        return (struct span){0, 0};
    return (struct span){granule_at(region, start), granule_from(region, end)};
}

static bool holds_allocation(const struct byte_map *ids, struct span span)
{
    while (span.first < span.end) {
        uint8_t id = ids->bytes[span.first];
        if (is_allocation(id))
            return true;
        span.first = byte_map_skip(ids, span.first, span.end, id);
    }
    return false;
}

static void set_ids(struct byte_map *ids, struct span span, uint8_t id)
{
    while (span.first < span.end) {
        uint8_t old_id = ids->bytes[span.first];
        uint32_t count = byte_map_skip(ids, span.first, span.end, old_id) - span.first;
        if (old_id != ID_FREE)
            byte_map_release(ids, span.first, count);
        if (id != ID_FREE)
            byte_map_occupy(ids, span.first, count, id);
        span.first += count;
    }
}

bool id_bitmap_mark(struct id_bitmap *bitmap, uint64_t start, uint64_t size, uint8_t id)
{
    if (is_allocation(id))
        return false;

    uint64_t end = size > UINT64_MAX - start ? UINT64_MAX : start + size;
    for (struct id_region *region = bitmap->regions; region; region = region->next) {
        if (holds_allocation(&region->ids, touched_granules(region, start, end)))
            return false;
    }
    for (struct id_region *region = bitmap->regions; region; region = region->next)
        set_ids(&region->ids, touched_granules(region, start, end), id);
    return true;
}

enum id_status id_bitmap_unmark(struct id_bitmap *bitmap, uint64_t address)
{
    struct id_region *region = region_at(bitmap, address);
    if (!region)
        return ID_FOREIGN;

    struct byte_map *ids = &region->ids;
    uint32_t first = granule_at(region, address);
    uint8_t id = ids->bytes[first];
    if (id < ID_FIRST_MARK)
        return id == ID_FREE ? ID_ALREADY_FREE : ID_ALLOCATED;
    if (first > 0 && ids->bytes[first - 1] == id)
        return ID_INTERIOR;

    byte_map_release(ids, first, byte_map_skip(ids, first, ids->count, id) - first);
    return ID_OK;
}
