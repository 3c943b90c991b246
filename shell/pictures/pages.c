// The `pages` command: draws physical memory by zone.
#include <cairn/kernel.h>

#include "lib/bits.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"
#include "shell/pictures/figures.h"
#include "shell/pictures/strip.h"
#include "shell/shell.h"

#define MOST_STRIPS 4 // in a zone

static const struct zone_plan {
    const char *name;
    phys_addr end;
    size_t strips;
} plans[FRAMES_ZONE_COUNT] = {
    [FRAMES_BELOW_1MIB] = {"below 1M", PHYS_1MIB, 1},
    [FRAMES_BELOW_16MIB] = {"1M to 16M", PHYS_16MIB, 1},
    [FRAMES_BELOW_4GIB] = {"16M to 4G", PHYS_4GIB, MOST_STRIPS},
    [FRAMES_ABOVE_4GIB] = {"above 4G", PHYS_64GIB, MOST_STRIPS},
};

// A zone's strips count in pages. A strip past the end of RAM has length 0.
struct zone {
    struct strip strips[MOST_STRIPS];
};

// Rounds down.
static uint32_t page_number(phys_addr address)
{
    return (uint32_t)(phys_min(address, PHYS_64GIB) >> PAGE_SHIFT);
}

static phys_addr end_of_ram(const struct memory_map *map)
{
    phys_addr end = 0;
    for (struct phys_range ram = {0}; memory_map_next_usable(map, paging_reach(), &ram);)
        end = ram.end;
    return end;
}

// Divides each zone into strips, whose cells each cover a power-of-two number of pages.
static void lay_out(struct zone *zones, phys_addr end)
{
    uint32_t page = 0;
    for (size_t i = 0; i < FRAMES_ZONE_COUNT; i++) {
        uint32_t end_page = page_number(phys_min(plans[i].end, end));
        uint32_t cell_size = 1;
        while (cell_size * STRIP_CELLS * plans[i].strips < end_page - page)
            cell_size *= 2;
        for (struct strip *strip = zones[i].strips; page < end_page; strip++) {
            strip->start = page;
            strip->length = min_size(cell_size * STRIP_CELLS, end_page - page);
            strip->cell_size = cell_size;
            page += strip->length;
        }
    }
}

static void add(struct zone *zones, struct phys_range range, enum fill fill)
{
    uint32_t start = page_number(range.start);
    uint32_t end = page_number(range.end);
    for (size_t i = 0; i < FRAMES_ZONE_COUNT; i++) {
        for (size_t j = 0; j < plans[i].strips; j++)
            strip_add(&zones[i].strips[j], start, end, fill);
    }
}

// The entries are sorted, but may overlap.
static void add_firmware(struct zone *zones, const struct memory_map *map)
{
    phys_addr reached = 0;
    for (size_t i = 0; i < map->entry_count; i++) {
        const struct memory_entry *entry = &map->entries[i];
        if (entry->type == MEMORY_TYPE_USABLE)
            continue;
        phys_addr start = phys_max(reached, phys_page_down(entry->range.start));
        reached = phys_max(reached, phys_page_up(phys_min(entry->range.end, PHYS_64GIB)));
        add(zones, (struct phys_range){start, reached}, FILL_FIRMWARE);
    }
}

// Adds the usable pages that the kernel reserved at boot, and never gave to the page allocator.
static void add_kernel(struct zone *zones, const struct memory_map *map)
{
    for (struct phys_range ram = {0}; memory_map_next_usable(map, paging_reach(), &ram);) {
        struct phys_range given = {ram.start, ram.start};
        phys_addr kept = ram.start;
        for (; memory_map_next_free(map, ram.end, &given); kept = given.end)
            add(zones, (struct phys_range){kept, given.start}, FILL_KERNEL);
        add(zones, (struct phys_range){kept, ram.end}, FILL_KERNEL);
    }
}

static void add_frames(struct phys_range run, bool used, void *zones)
{
    add(zones, run, used ? FILL_USED : FILL_FREE);
}

static uint32_t total(const struct zone *zone, enum fill fill)
{
    uint32_t pages = 0;
    for (size_t i = 0; i < MOST_STRIPS; i++)
        pages += strip_total(&zone->strips[i], fill);
    return pages;
}

static void print_zone(const struct zone *zone, const char *name)
{
    struct row row = {0};
    row_add(&row, INK_TITLE, "%-12s", name);
    row_add(&row, INK_PLAIN, "  %u pages free, %u used, %u kernel; %s a cell",
            total(zone, FILL_FREE), total(zone, FILL_USED), total(zone, FILL_KERNEL),
            figures_size(pages_to_bytes(zone->strips[0].cell_size)).text);
    row_print(&row);
    for (size_t i = 0; i < MOST_STRIPS && zone->strips[i].length != 0; i++) {
        row_add(&row, INK_PLAIN, "  0x%09llx ", pages_to_bytes(zone->strips[i].start));
        strip_draw(&zone->strips[i], &row);
        row_print(&row);
    }
}

static bool pages(const char *const *arguments)
{
    (void)arguments;
    const struct memory_map *map = vm_memory_map();
    struct zone zones[FRAMES_ZONE_COUNT] = {0};
    lay_out(zones, end_of_ram(map));
    add_firmware(zones, map);
    add_kernel(zones, map);
    frames_walk(vm_lock_frames(), add_frames, zones);
    vm_unlock_frames();

    uint32_t sums[FILL_COUNT] = {0};
    for (size_t i = 0; i < FRAMES_ZONE_COUNT && zones[i].strips[0].length != 0; i++) {
        print_zone(&zones[i], plans[i].name);
        for (enum fill fill = 0; fill < FILL_COUNT; fill++)
            sums[fill] += total(&zones[i], fill);
    }
    struct row legend = {0};
    strip_draw_legend("#+.KR-", &legend);
    row_print(&legend);
    kprintf("pages: %u free (%s), %u used (%s), %u kernel (%s)\n", sums[FILL_FREE],
            figures_size(pages_to_bytes(sums[FILL_FREE])).text, sums[FILL_USED],
            figures_size(pages_to_bytes(sums[FILL_USED])).text, sums[FILL_KERNEL],
            figures_size(pages_to_bytes(sums[FILL_KERNEL])).text);
    return true;
}

SHELL_COMMAND(pages, .summary = "draw physical memory by zone",
              .details =
                  "Counts are in pages of 4K. Used pages are those that the page allocator has\n"
                  "handed out. Kernel pages were set aside at boot; `memmap` names them.\n",
              .run = pages);
