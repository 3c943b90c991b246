// Starts the page allocator on real PCs' firmware maps, and compares it with a page-by-page count.
#define _FILE_OFFSET_BITS 64 // or an i386 program cannot list a folder on every file system

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mm/phys/bump.h"
#include "tests/harness/test.h"
#include "tests/host/frames/fixture.h"

#define KERNEL_SIZE (2 * MIB)

struct entry {
    uint64_t start;
    uint64_t end;
    bool usable;
};

static const char *path;
static struct entry entries[256];
static size_t entry_count;
static uint8_t available[PHYS_64GIB / PAGE_SIZE]; // 1 for each page that may be handed out

static void expect_that(bool holds, const char *what)
{
    if (!holds)
        test_fail(__FILE__, __LINE__, "%s: expected that %s", path, what);
}

static void load_map(void)
{
    FILE *file = fopen(path, "r");
    EXPECT(file);
    clear_map();
    entry_count = 0;
    for (char line[256]; fgets(line, sizeof(line), file);) {
        if (line[0] == '#')
            continue;
        char *rest = line;
        uint64_t base = strtoull(rest, &rest, 0);
        uint64_t length = strtoull(rest, &rest, 0);
        uint32_t type = (uint32_t)strtoul(rest, &rest, 0);
        memory_map_add(&map, base, length, type);
        EXPECT(entry_count < ARRAY_SIZE(entries));
        entries[entry_count++] = (struct entry){base, base + length, type == 1};
    }
    EXPECT_EQ(fclose(file), 0);
}

static bool byte_is_covered(uint64_t address)
{
    for (size_t i = 0; i < entry_count; i++) {
        if (entries[i].usable && entries[i].start <= address && address < entries[i].end)
            return true;
    }
    return false;
}

static void paint_touched(uint64_t start, uint64_t end, phys_addr reach, uint8_t value)
{
    if (start < phys_min(end, reach)) {
        size_t first = (size_t)(start / PAGE_SIZE);
        size_t last = (size_t)((phys_min(end, reach) - 1) / PAGE_SIZE);
        memset(&available[first], value, last + 1 - first);
    }
}

// Any gap between usable entries begins and ends at an entry's edge, so only edges need testing.
static void paint_if_gap(uint64_t address, phys_addr reach)
{
    if (address < reach && !byte_is_covered(address))
        available[address / PAGE_SIZE] = 0;
}

// Returns the number of usable pages.
static size_t paint_usable(phys_addr reach)
{
    size_t pages = (size_t)(reach / PAGE_SIZE);
    memset(available, 0, pages);
    for (size_t i = 0; i < entry_count; i++) {
        if (entries[i].usable)
            paint_touched(entries[i].start, entries[i].end, reach, 1);
    }
    for (size_t i = 0; i < entry_count; i++) {
        paint_if_gap(entries[i].start - 1, reach);
        paint_if_gap(entries[i].end, reach);
        if (!entries[i].usable)
            paint_touched(entries[i].start, entries[i].end, reach, 0);
    }

    size_t usable = 0;
    const uint8_t *end = available + pages;
    for (const uint8_t *run = available; (run = memchr(run, 1, (size_t)(end - run)));) {
        const uint8_t *hole = memchr(run, 0, (size_t)(end - run));
        const uint8_t *next = hole ? hole : end;
        usable += (size_t)(next - run);
        run = next;
    }
    return usable;
}

static void claim(phys_addr start, size_t pages, phys_addr reach)
{
    expect_that(start + pages_to_bytes(pages) <= reach, "every page is within reach");
    uint8_t *first = &available[start / PAGE_SIZE];
    expect_that(!memchr(first, 0, pages), "no page is reserved or handed out twice");
    memset(first, 0, pages);
}

static void boot(phys_addr reach)
{
    memory_map_reserve(&map, MIB, KERNEL_SIZE, "kernel");
    paint_touched(MIB, MIB + KERNEL_SIZE, reach, 0);
    paint_touched(0, PAGE_SIZE, reach, 0);

    struct bump bump;
    size_t table_size = frames_table_size(&map, reach);
    expect_that(bump_init(&bump, &map, table_size + MIB, PHYS_4GIB), "the tables fit");
    claim(bump_alloc(&bump, table_size, PAGE_SIZE), bytes_to_pages(table_size), reach);
    bump_seal(&bump);
    start_frames(reach);
}

// Long runs go first, which keeps 64 GiB quick.
static void take_everything(phys_addr reach)
{
    phys_addr start;
    for (size_t pages = 4096; pages > 1; pages /= 64) {
        while ((start = frames_take_run(&frames, pages, 0, PHYS_MAX)) != PHYS_NONE)
            claim(start, pages, reach);
    }
    while ((start = frames_take(&frames, PHYS_MAX)) != PHYS_NONE)
        claim(start, 1, reach);
}

static void run_every_map(phys_addr reach)
{
    glob_t files;
    EXPECT_EQ(glob("tests/data/maps/*.map", 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        path = files.gl_pathv[i];
        load_map();
        size_t usable = paint_usable(reach);
        expect_that(usable > 0 && memory_map_usable_pages(&map, reach) == usable, "counts agree");
        boot(reach);
        take_everything(reach);
        expect_that(!memchr(available, 1, (size_t)(reach / PAGE_SIZE)), "no page is lost");
    }
    globfree(&files);
}

TEST(real_maps_yield_each_free_page_once_without_pae)
{
    run_every_map(PHYS_4GIB);
}

TEST(real_maps_yield_each_free_page_once_with_pae)
{
    run_every_map(PHYS_64GIB);
}
