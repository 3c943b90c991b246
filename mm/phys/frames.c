// The physical page allocator: an ID bitmap over the memory map, divided into zones.
#include "mm/phys/frames.h"

#include "lib/assert.h"

// A region spans holes in RAM up to this size. The 5 KiB of table that such a hole wastes cost less
// than one more region to search.
#define SMALL_HOLE PHYS_16MIB

enum {
    MARK_UNAVAILABLE = ID_FIRST_MARK,
    MARK_BORROWED,
};

// A band is a range of addresses that no region may cross. Each zone is one band, except that the
// end of the identity map, at 1 GiB, splits FRAMES_BELOW_4GIB in two.
static const struct band {
    phys_addr end;
    enum frames_zone zone;
} bands[] = {
    {PHYS_1MIB, FRAMES_BELOW_1MIB},  {PHYS_16MIB, FRAMES_BELOW_16MIB},
    {PHYS_1GIB, FRAMES_BELOW_4GIB},  {PHYS_4GIB, FRAMES_BELOW_4GIB},
    {PHYS_64GIB, FRAMES_ABOVE_4GIB},
};

_Static_assert(ARRAY_SIZE(bands) <= FRAMES_MAX_REGIONS, "one region a band must always fit");

// Where the regions will lie.
struct plan {
    struct phys_range regions[FRAMES_MAX_REGIONS];
    size_t count;
};

static const struct band *band_of(phys_addr address)
{
    ASSERT(address < PHYS_64GIB);
    const struct band *band = bands;
    while (address >= band->end)
        band++;
    return band;
}

// Covers the usable pages with regions that bridge holes of up to `max_hole` bytes.
// Returns false if that takes too many regions.
static bool try_plan(struct plan *plan, const struct memory_map *map, phys_addr reach,
                     uint64_t max_hole)
{
    struct phys_range *last = NULL;
    plan->count = 0;
    for (struct phys_range ram = {0}; memory_map_next_usable(map, reach, &ram);) {
        const struct band *band = band_of(ram.start);
        ram.end = phys_min(ram.end, band->end);
        if (last && band_of(last->start) == band && ram.start - last->end <= max_hole) {
            last->end = ram.end;
        } else if (plan->count < FRAMES_MAX_REGIONS) {
            last = &plan->regions[plan->count++];
            *last = ram;
        } else {
            return false;
        }
    }
    return true;
}

static void make_plan(struct plan *plan, const struct memory_map *map, phys_addr reach)
{
    uint64_t max_hole = SMALL_HOLE;
    while (!try_plan(plan, map, phys_min(reach, PHYS_64GIB), max_hole))
        max_hole *= 2;
}

static size_t ids_size(struct phys_range region)
{
    return id_bitmap_table_size(region.end - region.start, PAGE_SIZE);
}

static size_t table_size(struct phys_range region)
{
    return ids_size(region) + CLEARED_SIZE(phys_range_pages(region));
}

size_t frames_table_size(const struct memory_map *map, phys_addr reach)
{
    struct plan plan;
    make_plan(&plan, map, reach);

    size_t size = 0;
    for (size_t i = 0; i < plan.count; i++)
        size += table_size(plan.regions[i]);
    return size;
}

// Some firmware writes to the first MiB behind the kernel's back, so zeros there are not trusted.
static uint32_t pages_to_keep_cleared(const struct id_region *region)
{
    if (region->start < PHYS_1MIB)
        return 0;
    return (uint32_t)min_size(region->ids.count / FRAMES_CLEARED_SHARE, FRAMES_MOST_CLEARED_PAGES);
}

// The bitmap tries its newest region first, so adding them upwards spends high memory first.
static void add_regions(struct frames *frames, const struct plan *plan, uint8_t *tables)
{
    frames->bitmap = (struct id_bitmap){0};
    frames->region_count = plan->count;
    frames->clearing = false;
    for (size_t i = 0; i < plan->count; i++) {
        struct phys_range region = plan->regions[i];
        bool added = id_bitmap_add_outside(&frames->bitmap, &frames->regions[i], tables,
                                           region.start, region.end - region.start, PAGE_SIZE);
        ASSERT(added);
        cleared_init(&frames->cleared[i], tables + ids_size(region), frames->regions[i].ids.count,
                     pages_to_keep_cleared(&frames->regions[i]));
        tables += table_size(region);
    }
}

static void mark(struct frames *frames, phys_addr start, phys_addr end, uint8_t id)
{
    ASSERT(start <= end);
    bool marked = id_bitmap_mark(&frames->bitmap, start, end - start, id);
    ASSERT(marked);
}

void frames_init(struct frames *frames, const struct memory_map *map, phys_addr reach, void *tables)
{
    struct plan plan;
    make_plan(&plan, map, reach);
    add_regions(frames, &plan, tables);

    phys_addr gap = 0;
    for (struct phys_range ram = {0}; memory_map_next_free(map, reach, &ram); gap = ram.end)
        mark(frames, gap, ram.start, MARK_UNAVAILABLE);
    mark(frames, gap, PHYS_MAX, MARK_UNAVAILABLE);
}

// Returns the index of the region that holds `frame`, if any does.
static size_t region_of(const struct frames *frames, phys_addr frame)
{
    size_t index = frames->region_count;
    while (index > 1 && frames->regions[index - 1].start > frame)
        index--;
    return index > 0 ? index - 1 : 0;
}

static uint32_t page_in(const struct id_region *region, phys_addr frame)
{
    ASSERT(frame >= region->start && frame <= region->end);
    return (uint32_t)((frame - region->start) >> PAGE_SHIFT);
}

// Freed pages may have been written, so they no longer count as cleared. `index` is their region's.
static inline void forget_zeros(struct frames *frames, size_t index, phys_addr first, size_t pages)
{
    ASSERT(first + pages_to_bytes(pages) <= frames->regions[index].end);
    cleared_forget(&frames->cleared[index], page_in(&frames->regions[index], first),
                   (uint32_t)pages);
}

static phys_addr frame_or_none(uint64_t address)
{
    return address == ID_BITMAP_NONE ? PHYS_NONE : address;
}

phys_addr frames_take(struct frames *frames, phys_addr limit)
{
    return frame_or_none(id_bitmap_take(&frames->bitmap, limit));
}

size_t frames_take_stretch(struct frames *frames, size_t most, phys_addr limit, phys_addr *first)
{
    return id_bitmap_take_stretch(&frames->bitmap, most, limit, ID_HEAD, first);
}

void frames_give_stretch(struct frames *frames, phys_addr first, size_t pages)
{
    while (pages > 0) {
        size_t given = id_bitmap_free_stretch(&frames->bitmap, first, pages);
        if (given == 0)
            return;
        forget_zeros(frames, region_of(frames, first), first, given);
        first += pages_to_bytes(given);
        pages -= given;
    }
}

// Pages to bytes. It saturates, so that a huge request fails instead of wrapping to a small one.
static uint64_t run_size(size_t pages)
{
    return phys_min(pages, PHYS_MAX >> PAGE_SHIFT) << PAGE_SHIFT;
}

phys_addr frames_take_run(struct frames *frames, size_t pages, size_t alignment, phys_addr limit)
{
    return frame_or_none(
        id_bitmap_alloc_bounded(&frames->bitmap, run_size(pages), max_size(alignment, 1), limit));
}

enum id_status frames_give(struct frames *frames, phys_addr address)
{
    size_t index = region_of(frames, address);
    const struct byte_map *ids = &frames->regions[index].ids;
    uint32_t free_before = ids->free_count;
    enum id_status status = id_bitmap_free(&frames->bitmap, address);
    if (status == ID_OK)
        forget_zeros(frames, index, address, ids->free_count - free_before);
    return status;
}

bool frames_resize(struct frames *frames, phys_addr address, size_t pages)
{
    size_t index = region_of(frames, address);
    const struct byte_map *ids = &frames->regions[index].ids;
    uint32_t free_before = ids->free_count;
    bool resized = id_bitmap_resize(&frames->bitmap, address, run_size(pages));
    if (ids->free_count > free_before)
        forget_zeros(frames, index, address + run_size(pages), ids->free_count - free_before);
    return resized;
}

size_t frames_free_pages(const struct frames *frames)
{
    size_t pages = 0;
    for (size_t i = 0; i < frames->region_count; i++)
        pages += frames->regions[i].ids.free_count;
    return pages;
}

size_t frames_zone_free_pages(const struct frames *frames, enum frames_zone zone)
{
    size_t pages = 0;
    for (size_t i = 0; i < frames->region_count; i++) {
        if (band_of(frames->regions[i].start)->zone == zone)
            pages += frames->regions[i].ids.free_count;
    }
    return pages;
}

void frames_walk(const struct frames *frames,
                 void (*visit)(struct phys_range run, bool used, void *context), void *context)
{
    for (size_t i = 0; i < frames->region_count; i++) {
        const struct byte_map *ids = &frames->regions[i].ids;
        phys_addr base = frames->regions[i].start;
        for (uint32_t page = 0, end; page < ids->count; page = end) {
            uint8_t id = ids->bytes[page];
            end = byte_map_skip(ids, page, ids->count, id);
            struct phys_range run = {base + pages_to_bytes(page), base + pages_to_bytes(end)};
            if (id != MARK_UNAVAILABLE)
                visit(run, id != ID_FREE, context);
        }
    }
}

// Steps `range` to the next run of pages that hold `id`. Returns false after the last.
static bool next_run(const struct frames *frames, uint8_t id, struct phys_range *range)
{
    for (size_t i = 0; i < frames->region_count; i++) {
        const struct id_region *region = &frames->regions[i];
        const struct byte_map *ids = &region->ids;
        phys_addr from = phys_min(phys_max(range->end, region->start), region->end);
        uint32_t page = page_in(region, from);
        while (page < ids->count) {
            uint32_t end = byte_map_skip(ids, page, ids->count, ids->bytes[page]);
            if (ids->bytes[page] == id) {
                range->start = region->start + pages_to_bytes(page);
                range->end = region->start + pages_to_bytes(end);
                return true;
            }
            page = end;
        }
    }
    return false;
}

size_t frames_borrow(struct frames *frames, size_t most)
{
    size_t pages = min_size(most, frames_free_pages(frames));
    phys_addr first;
    for (size_t left = pages; left > 0;)
        left -= id_bitmap_take_stretch(&frames->bitmap, left, PHYS_MAX, MARK_BORROWED, &first);
    return pages;
}

size_t frames_borrow_all(struct frames *frames)
{
    return frames_borrow(frames, SIZE_MAX);
}

bool frames_next_borrowed(const struct frames *frames, struct phys_range *range)
{
    return next_run(frames, MARK_BORROWED, range);
}

void frames_return_borrowed(struct frames *frames)
{
    for (struct phys_range run = {0}; frames_next_borrowed(frames, &run);) {
        mark(frames, run.start, run.end, ID_FREE);
        forget_zeros(frames, region_of(frames, run.start), run.start,
                     (size_t)phys_range_pages(run));
    }
}

bool frames_clear_step(struct frames *frames, void (*clear)(phys_addr frame))
{
    for (size_t i = 0; !frames->clearing && i < frames->region_count; i++)
        cleared_begin_pass(&frames->cleared[i], &frames->regions[i].ids);

    size_t index = frames->region_count;
    while (index > 0 && frames->cleared[index - 1].left == 0)
        index--;
    frames->clearing = index > 0;
    if (frames->clearing) {
        const struct id_region *region = &frames->regions[index - 1];
        uint32_t page = cleared_advance(&frames->cleared[index - 1], &region->ids);
        if (page != CLEARED_NONE)
            clear(region->start + pages_to_bytes(page));
    }
    return frames->clearing;
}

bool frames_next_are_cleared(const struct frames *frames, size_t pages)
{
    for (size_t i = frames->region_count; i-- > 0;) {
        const struct byte_map *ids = &frames->regions[i].ids;
        if (ids->free_count > 0)
            return pages <= ids->count &&
                   cleared_come_first(&frames->cleared[i], ids, (uint32_t)pages);
    }
    return false;
}

bool frames_was_cleared(const struct frames *frames, phys_addr frame)
{
    size_t index = region_of(frames, frame);
    ASSERT(frame < frames->regions[index].end);
    return cleared_has_mark(&frames->cleared[index], page_in(&frames->regions[index], frame));
}

bool frames_check(const struct frames *frames)
{
    return id_bitmap_check(&frames->bitmap);
}
