// Adding regions to an ID bitmap, from the caller's memory or another bitmap's, and checking them.
#include "mm/phys/id_bitmap/granules.h"

// The smallest region that `id_bitmap_alloc_fed` adds, so that the list of regions stays short.
#define MIN_FEED_SIZE (16 * KIB)

size_t id_bitmap_table_size(uint64_t size, uint32_t granule_size)
{
    uint64_t granules = granule_size == 0 ? 0 : whole_granules(size, granule_size);
    return granules == 0 || granules > BYTE_MAP_MAX_BLOCKS ? 0 : BYTE_MAP_SIZE(granules);
}

static bool can_add(const struct id_bitmap *bitmap, uint64_t start, uint64_t size,
                    uint32_t granule_size)
{
    if (id_bitmap_table_size(size, granule_size) == 0 || size > UINT64_MAX - start)
        return false;
    for (const struct id_region *other = bitmap->regions; other; other = other->next) {
        if (start < other->end && other->start < start + size)
            return false;
    }
    return true;
}

bool id_bitmap_add_outside(struct id_bitmap *bitmap, struct id_region *header, void *table,
                           uint64_t start, uint64_t size, uint32_t granule_size)
{
    if (!can_add(bitmap, start, size, granule_size))
        return false;

    byte_map_init(&header->ids, table, (uint32_t)whole_granules(size, granule_size));
    header->start = start;
    header->block_size = granule_size;
    header->end = granule_address(header, header->ids.count);
    header->next = bitmap->regions;
    bitmap->regions = header;
    return true;
}

// The bookkeeping takes whole granules, so the rest keep the alignment of `memory`. Those granules
// lie before the region's start, where no free or mark can reach them.
bool id_bitmap_add_inside(struct id_bitmap *bitmap, struct id_region *header, void *memory,
                          size_t size, uint32_t granule_size)
{
    uintptr_t start = (uintptr_t)memory;
    if (!can_add(bitmap, start, size, granule_size))
        return false;

    size_t padding = -start % _Alignof(struct id_region);
    size_t table_offset = padding + (header ? 0 : sizeof(*header));
    size_t bookkeeping = table_offset + id_bitmap_table_size(size, granule_size);
    uint64_t skipped = granules_to_hold(bookkeeping, granule_size) * granule_size;
    if (skipped >= size)
        return false;

    uint8_t *bytes = memory;
    void *header_place = header ? (void *)header : bytes + padding;
    return id_bitmap_add_outside(bitmap, header_place, bytes + table_offset, start + skipped,
                                 size - skipped, granule_size);
}

// Returns the size of a region that has room for `size` bytes beside its own bookkeeping, or 0.
// A table takes up to 1.13 bytes a granule, so granules of one byte never leave room.
static uint64_t feed_size(size_t size, uint32_t granule_size)
{
    uint64_t payload = granules_to_hold(size, granule_size) * granule_size;
    size_t header = sizeof(struct id_region) + _Alignof(struct id_region);
    for (uint64_t total = max_size(size, MIN_FEED_SIZE); total <= SIZE_MAX / 2;
         total += total / 4) {
        size_t table = id_bitmap_table_size(total, granule_size);
        if (table != 0 && total >= payload + header + table + granule_size)
            return total;
    }
    return 0;
}

static bool feed(struct id_bitmap *chunks, struct id_bitmap *pages, size_t size,
                 uint32_t granule_size)
{
    uint64_t total = feed_size(size, granule_size);
    uint64_t memory = id_bitmap_alloc(pages, total);
    if (memory == ID_BITMAP_NONE)
        return false;
    if (id_bitmap_add_inside(chunks, NULL, (void *)(uintptr_t)memory, (size_t)total, granule_size))
        return true;
    id_bitmap_free(pages, memory);
    return false;
}

void *id_bitmap_alloc_fed(struct id_bitmap *chunks, struct id_bitmap *pages, size_t size,
                          uint32_t granule_size)
{
    if (size == 0 || granule_size == 0)
        return NULL;
    uint64_t address = id_bitmap_alloc(chunks, size);
    if (address == ID_BITMAP_NONE && feed(chunks, pages, size, granule_size))
        address = id_bitmap_alloc(chunks, size);
    return address == ID_BITMAP_NONE ? NULL : (void *)(uintptr_t)address;
}

static bool every_tail_has_a_head(const struct byte_map *ids)
{
    uint8_t previous = ID_FREE;
    for (uint32_t granule = 0; granule < ids->count; granule++) {
        if (ids->bytes[granule] == ID_TAIL && !is_allocation(previous))
            return false;
        previous = ids->bytes[granule];
    }
    return true;
}

bool id_bitmap_check(const struct id_bitmap *bitmap)
{
    for (const struct id_region *region = bitmap->regions; region; region = region->next) {
        if (region->end != granule_address(region, region->ids.count) ||
            !byte_map_check(&region->ids) || !every_tail_has_a_head(&region->ids))
            return false;
    }
    return true;
}
