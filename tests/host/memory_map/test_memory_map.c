// The memory map turns any list of firmware entries into the pages that are safe to use.
#include <stdio.h>
#include <string.h>

#include "lib/bits.h"
#include "mm/phys/memory_map.h"
#include "tests/harness/test.h"

enum {
    USABLE = MEMORY_TYPE_USABLE,
    RESERVED = 2
};

typedef bool iterator(const struct memory_map *, phys_addr, struct phys_range *);

static struct memory_map map;

static void start_map(void)
{
    memset(&map, 0, sizeof(map));
}

static void add(phys_addr base, uint64_t length, uint32_t type)
{
    memory_map_add(&map, base, length, type);
}

static const char *ranges(iterator *next)
{
    static char text[256];
    size_t length = 0;
    text[0] = '\0';
    for (struct phys_range range = {0}; next(&map, PHYS_64GIB, &range);) {
        length += (size_t)snprintf(text + length, sizeof(text) - length, "[%llx %llx]",
                                   (unsigned long long)range.start, (unsigned long long)range.end);
        EXPECT(length < sizeof(text));
    }
    return text;
}

#define EXPECT_USABLE(text) EXPECT_TEXT(ranges(memory_map_next_usable), text)
#define EXPECT_FREE(text)   EXPECT_TEXT(ranges(memory_map_next_free), text)

TEST(an_empty_map_has_no_pages)
{
    start_map();
    EXPECT_USABLE("");
    EXPECT_EQ(memory_map_usable_pages(&map, PHYS_MAX), 0);
}

TEST(unsorted_and_overlapping_entries_are_joined)
{
    start_map();
    add(0x9000, 0x1000, USABLE);
    add(0x3000, 0x3000, USABLE);
    add(0x1000, 0x3000, USABLE);
    add(0x2000, 0x1000, USABLE);
    EXPECT_USABLE("[1000 6000][9000 a000]");
}

TEST(fragments_cover_a_page_together_unless_a_byte_is_missing)
{
    start_map();
    add(0x1800, 0x0800, USABLE);
    add(0x0c00, 0x0c00, USABLE);
    add(0x2000, 0x07ff, USABLE);
    add(0x2800, 0x0800, USABLE);
    EXPECT_USABLE("[1000 2000]");
}

TEST(one_byte_of_any_other_type_spoils_a_page)
{
    start_map();
    add(0x2fff, 1, 0);
    add(0, 0x8000, USABLE);
    add(0x5000, 1, UINT32_MAX);
    EXPECT_USABLE("[0 2000][3000 5000][6000 8000]");
}

TEST(an_empty_entry_touches_nothing)
{
    start_map();
    add(0, 0x4000, USABLE);
    add(0x1800, 0, RESERVED);
    EXPECT_USABLE("[0 4000]");
}

TEST(a_wrapping_entry_ends_at_the_top_of_the_address_space)
{
    start_map();
    add(0x1000, 0x8000, USABLE);
    add(0x5000, UINT64_MAX, RESERVED);
    add(UINT64_MAX - 1, 0x3000, RESERVED);
    add(PHYS_MAX - 0x1000, 0x9000, USABLE);
    EXPECT_USABLE("[1000 5000]");
    EXPECT_EQ(memory_map_unreachable_pages(&map, PHYS_4GIB), 0);
}

TEST(ram_past_the_limit_is_counted_as_unreachable)
{
    start_map();
    add(PHYS_4GIB - 0x2000, 0x5000, USABLE);
    add(PHYS_64GIB - 0x1000, 0x8000, USABLE);
    EXPECT_EQ(memory_map_usable_pages(&map, PHYS_4GIB), 2);
    EXPECT_EQ(memory_map_unreachable_pages(&map, PHYS_4GIB), 11);
    EXPECT_EQ(memory_map_usable_pages(&map, PHYS_64GIB), 6);
    EXPECT_EQ(memory_map_unreachable_pages(&map, PHYS_64GIB), 7);
}

TEST(reservations_and_page_zero_are_usable_but_not_free)
{
    start_map();
    add(0, 0x9000, USABLE);
    memory_map_reserve(&map, 0x4fff, 2, "module");
    memory_map_reserve(&map, 0x3000, 0x1000, "kernel");
    EXPECT_USABLE("[0 9000]");
    EXPECT_FREE("[1000 3000][6000 9000]");
    EXPECT_TEXT(map.reservations[1].name, "kernel");
}

TEST(a_full_list_of_small_entries_loses_no_page)
{
    start_map();
    for (phys_addr page = MEMORY_MAP_MAX_ENTRIES; page-- > 0;)
        add(page * PAGE_SIZE, PAGE_SIZE, page % 4 == 0 ? RESERVED : USABLE);
    EXPECT_EQ(memory_map_usable_pages(&map, PHYS_4GIB), MEMORY_MAP_MAX_ENTRIES / 4 * 3);
    EXPECT_EQ(map.unlisted_count, 0);
}

TEST(entries_past_the_limit_never_make_reserved_ram_usable)
{
    start_map();
    for (size_t i = 0; i < MEMORY_MAP_MAX_ENTRIES; i++)
        add(0, 0x9000, USABLE);
    add(0x5000, 1, RESERVED);
    add(0x3000, 1, RESERVED);
    add(0x20000, 0x1000, USABLE);
    EXPECT_USABLE("[0 3000][6000 9000]");
    EXPECT_EQ(map.unlisted_count, 3);
}

TEST(reservations_past_the_limit_are_still_withheld)
{
    start_map();
    add(0, 0x9000, USABLE);
    for (size_t i = 0; i < MEMORY_MAP_MAX_RESERVATIONS; i++)
        EXPECT(memory_map_reserve(&map, 0x1000, 1, "module"));
    EXPECT(!memory_map_reserve(&map, 0x5000, 1, "module"));
    EXPECT_FREE("[2000 5000][6000 9000]");
}

// The model records the state of each quarter of a page, so that partial pages are covered.
enum {
    MODEL_PAGES = 48,
    QUARTERS = 4,
    MODEL_SIZE = MODEL_PAGES * QUARTERS,
    PAINT_USABLE = 1,
    PAINT_UNUSABLE = 2,
    PAINT_RESERVED = 4,
};

static void add_random_item(uint8_t *paint)
{
    static const uint8_t colours[] = {PAINT_USABLE, PAINT_USABLE, PAINT_UNUSABLE, PAINT_RESERVED};
    uint8_t colour = colours[test_random(ARRAY_SIZE(colours))];
    uint32_t first = test_random(MODEL_SIZE);
    size_t count = min_size(test_random(colour == PAINT_USABLE ? 40 : 8), MODEL_SIZE - first);
    for (size_t i = 0; i < count; i++)
        paint[first + i] |= colour;

    size_t unit = PAGE_SIZE / QUARTERS;
    if (colour == PAINT_RESERVED)
        memory_map_reserve(&map, first * unit, count * unit, "item");
    else
        add(first * unit, count * unit, colour == PAINT_USABLE ? USABLE : RESERVED);
}

static uint64_t painted_pages(const uint8_t *paint, uint8_t spoilers)
{
    uint64_t pages = (1ULL << MODEL_PAGES) - 1;
    for (size_t i = 0; i < MODEL_SIZE; i++) {
        if (!(paint[i] & PAINT_USABLE) || (paint[i] & spoilers))
            pages &= ~(1ULL << (i / QUARTERS));
    }
    return pages;
}

static uint64_t listed_pages(iterator *next)
{
    uint64_t pages = 0;
    phys_addr previous_end = 0;
    for (struct phys_range range = {0}; next(&map, PHYS_MAX, &range); previous_end = range.end) {
        EXPECT(range.start < range.end && (pages == 0 || range.start > previous_end));
        pages |= (1ULL << (range.end / PAGE_SIZE)) - (1ULL << (range.start / PAGE_SIZE));
    }
    return pages;
}

TEST(random_maps_match_a_painted_model)
{
    for (uint32_t seed = 1; seed <= 300; seed++) {
        uint8_t paint[MODEL_SIZE] = {0};
        test_seed(seed);
        start_map();
        for (int step = 0; step < 30; step++) {
            add_random_item(paint);
            EXPECT_EQ(listed_pages(memory_map_next_usable), painted_pages(paint, PAINT_UNUSABLE));
            EXPECT_EQ(listed_pages(memory_map_next_free),
                      painted_pages(paint, PAINT_UNUSABLE | PAINT_RESERVED) & ~1ULL);
        }
    }
}
