// The firmware's memory map and the kernel's reservations, read back as ranges of whole pages.
#include "mm/phys/memory_map.h"

#include "lib/assert.h"

static bool is_empty(struct phys_range range)
{
    return range.start >= range.end;
}

// Cuts the range at PHYS_MAX, so that no later sum or rounding can wrap.
static struct phys_range range_of(phys_addr base, uint64_t length)
{
    phys_addr start = phys_min(base, PHYS_MAX);
    return (struct phys_range){start, start + phys_min(length, PHYS_MAX - start)};
}

static struct phys_range span_of(struct phys_range a, struct phys_range b)
{
    if (is_empty(a))
        return b;
    return (struct phys_range){phys_min(a.start, b.start), phys_max(a.end, b.end)};
}

void memory_map_add(struct memory_map *map, phys_addr base, uint64_t length, uint32_t type)
{
    struct phys_range range = range_of(base, length);
    if (is_empty(range))
        return;
    if (map->entry_count == MEMORY_MAP_MAX_ENTRIES) {
        map->unlisted_count++;
        if (type != MEMORY_TYPE_USABLE)
            map->unlisted_unusable = span_of(map->unlisted_unusable, range);
        return;
    }

    size_t slot = map->entry_count++;
    for (; slot > 0 && map->entries[slot - 1].range.start > range.start; slot--)
        map->entries[slot] = map->entries[slot - 1];
    map->entries[slot] = (struct memory_entry){range, type};
}

struct memory_reservation *memory_map_reserve(struct memory_map *map, phys_addr base,
                                              uint64_t length, const char *name)
{
    struct phys_range range = range_of(base, length);
    if (is_empty(range))
        return NULL;
    if (map->reservation_count == MEMORY_MAP_MAX_RESERVATIONS) {
        map->unlisted_count++;
        map->unlisted_reserved = span_of(map->unlisted_reserved, range);
        return NULL;
    }

    struct memory_reservation *reservation = &map->reservations[map->reservation_count++];
    *reservation = (struct memory_reservation){range, name};
    return reservation;
}

static struct phys_range whole_pages(struct phys_range bytes)
{
    return (struct phys_range){phys_page_up(bytes.start), phys_page_down(bytes.end)};
}

// Returns the first pages from `from` on that usable entries cover, or an empty range.
// Entries are joined before rounding, since two of them may each cover part of a page.
static struct phys_range next_covered(const struct memory_map *map, phys_addr from)
{
    struct phys_range bytes = {from, from};
    for (size_t i = 0; i < map->entry_count; i++) {
        const struct memory_entry *entry = &map->entries[i];
        ASSERT(i == 0 || map->entries[i - 1].range.start <= entry->range.start);
        if (entry->type != MEMORY_TYPE_USABLE)
            continue;
        if (entry->range.start <= bytes.end)
            bytes.end = phys_max(bytes.end, entry->range.end);
        else if (is_empty(whole_pages(bytes)))
            bytes = entry->range;
        else
            break;
    }
    return whole_pages(bytes);
}

// Trims `run` so that it does not overlap `obstacle`: at its start if the obstacle touches its
// first page, or else at its end.
static void avoid(struct phys_range *run, struct phys_range obstacle)
{
    if (is_empty(obstacle) || obstacle.end <= run->start)
        return;
    if (phys_page_down(obstacle.start) <= run->start)
        run->start = phys_page_up(obstacle.end);
    else
        run->end = phys_min(run->end, phys_page_down(obstacle.start));
}

static void avoid_unusable(const struct memory_map *map, struct phys_range *run)
{
    for (size_t i = 0; i < map->entry_count; i++) {
        if (map->entries[i].type != MEMORY_TYPE_USABLE)
            avoid(run, map->entries[i].range);
    }
    avoid(run, map->unlisted_unusable);
}

static void avoid_unusable_and_reserved(const struct memory_map *map, struct phys_range *run)
{
    avoid_unusable(map, run);
    for (size_t i = 0; i < map->reservation_count; i++)
        avoid(run, map->reservations[i].range);
    avoid(run, map->unlisted_reserved);
    avoid(run, (struct phys_range){0, PAGE_SIZE});
}

static bool next_run(const struct memory_map *map, phys_addr limit, struct phys_range *range,
                     void (*avoid_obstacles)(const struct memory_map *, struct phys_range *))
{
    for (phys_addr from = range->end;;) {
        struct phys_range run = next_covered(map, from);
        run.end = phys_min(run.end, phys_page_down(limit));
        if (is_empty(run))
            return false;

        // If the start moved, it may now lie in an obstacle that was checked earlier, so retry.
        phys_addr start = run.start;
        avoid_obstacles(map, &run);
        if (run.start == start) {
            *range = run;
            return true;
        }
        from = run.start;
    }
}

bool memory_map_next_usable(const struct memory_map *map, phys_addr limit, struct phys_range *range)
{
    return next_run(map, limit, range, avoid_unusable);
}

bool memory_map_next_free(const struct memory_map *map, phys_addr limit, struct phys_range *range)
{
    return next_run(map, limit, range, avoid_unusable_and_reserved);
}

uint64_t memory_map_usable_pages(const struct memory_map *map, phys_addr limit)
{
    uint64_t pages = 0;
    for (struct phys_range range = {0}; memory_map_next_usable(map, limit, &range);)
        pages += phys_range_pages(range);
    return pages;
}

uint64_t memory_map_unreachable_pages(const struct memory_map *map, phys_addr limit)
{
    return memory_map_usable_pages(map, PHYS_MAX) - memory_map_usable_pages(map, limit);
}
