// Zones, runs and borrowing in the page allocator.
#include <string.h>

#include "tests/harness/test.h"
#include "tests/host/frames/fixture.h"

static void add_pages(phys_addr start, size_t pages)
{
    memory_map_add(&map, start, pages_to_bytes(pages), MEMORY_TYPE_USABLE);
}

static void start_with(phys_addr start, size_t pages)
{
    clear_map();
    add_pages(start, pages);
    start_frames(PHYS_64GIB);
}

TEST(pages_come_from_the_highest_zone_and_from_the_identity_map_last)
{
    static const phys_addr order[] = {PHYS_4GIB, PHYS_1GIB, PHYS_16MIB, PHYS_1MIB, PAGE_SIZE};
    clear_map();
    for (size_t i = 0; i < ARRAY_SIZE(order); i++)
        add_pages(order[i], 1);
    start_frames(PHYS_64GIB);
    for (size_t i = 0; i < ARRAY_SIZE(order); i++)
        EXPECT_EQ(frames_take(&frames, PHYS_MAX), order[i]);
    EXPECT_EQ(frames_take(&frames, PHYS_MAX), PHYS_NONE);
}

TEST(free_pages_are_counted_by_zone_without_page_zero)
{
    start_with(0, 0x180000);
    EXPECT_EQ(frames_zone_free_pages(&frames, FRAMES_BELOW_1MIB), 0xff);
    EXPECT_EQ(frames_zone_free_pages(&frames, FRAMES_BELOW_16MIB), 0xf00);
    EXPECT_EQ(frames_zone_free_pages(&frames, FRAMES_BELOW_4GIB), 0xff000);
    EXPECT_EQ(frames_zone_free_pages(&frames, FRAMES_ABOVE_4GIB), 0x80000);
    EXPECT_EQ(frames_free_pages(&frames), 0x17ffff);
}

TEST(a_zone_that_extends_past_the_limit_still_serves_runs_below_it)
{
    start_with(PHYS_16MIB + PAGE_SIZE, 0x80000);
    EXPECT_EQ(frames_take_run(&frames, 257, MIB, 18 * MIB), PHYS_NONE);
    EXPECT_EQ(frames_take_run(&frames, 256, MIB, 18 * MIB), 17 * MIB);
    EXPECT_EQ(frames_take_run(&frames, 256, 0, PHYS_1GIB), 18 * MIB);
}

TEST(impossible_runs_are_refused)
{
    start_with(PHYS_1MIB, 16);
    EXPECT_EQ(frames_take_run(&frames, 0, 0, PHYS_MAX), PHYS_NONE);
    EXPECT_EQ(frames_take_run(&frames, SIZE_MAX / PAGE_SIZE + 2, 0, PHYS_MAX), PHYS_NONE);
    EXPECT_EQ(frames_take_run(&frames, 1, 3 * PAGE_SIZE, PHYS_MAX), PHYS_NONE);
    EXPECT_EQ(frames_free_pages(&frames), 16);
}

TEST(a_run_is_resized_in_place_but_not_out_of_its_zone)
{
    start_with(PHYS_16MIB - 4 * PAGE_SIZE, 8);
    phys_addr run = frames_take_run(&frames, 2, 0, PHYS_16MIB);
    EXPECT(frames_resize(&frames, run, 4));
    EXPECT(!frames_resize(&frames, run, 5));
    EXPECT(frames_resize(&frames, run, 1));
    EXPECT_EQ(frames_free_pages(&frames), 7);
}

TEST(a_bad_give_is_named_and_changes_nothing)
{
    start_with(0, 8);
    phys_addr run = frames_take_run(&frames, 2, 0, PHYS_MAX);
    EXPECT_EQ(frames_give(&frames, 0), ID_RESERVED);
    EXPECT_EQ(frames_give(&frames, run + PAGE_SIZE), ID_INTERIOR);
    EXPECT_EQ(frames_give(&frames, run + PHYS_4GIB), ID_FOREIGN);
    EXPECT_EQ(frames_give(&frames, run), ID_OK);
    EXPECT_EQ(frames_give(&frames, run), ID_ALREADY_FREE);
    EXPECT_EQ(frames_free_pages(&frames), 7);
}

TEST(a_map_without_ram_gives_no_page)
{
    start_with(0, 0);
    EXPECT_EQ(frames_take(&frames, PHYS_MAX), PHYS_NONE);
}

TEST(a_huge_hole_costs_no_table)
{
    clear_map();
    add_pages(PHYS_4GIB, 256);
    add_pages(PHYS_64GIB - MIB, 256);
    EXPECT(frames_table_size(&map, PHYS_64GIB) < KIB);
}

TEST(more_islands_than_regions_lose_no_page)
{
    clear_map();
    for (phys_addr island = 1; island <= 100; island++)
        add_pages(island * island * MIB, 3);
    start_frames(PHYS_64GIB);
    EXPECT_EQ(frames_free_pages(&frames), 300);
}

TEST(borrowing_lists_every_free_page_and_returns_only_those)
{
    start_with(PHYS_4GIB - 3 * PAGE_SIZE, 5);
    phys_addr kept = frames_take(&frames, PHYS_MAX);
    EXPECT_EQ(frames_borrow_all(&frames), 4);
    EXPECT_EQ(frames_take(&frames, PHYS_MAX), PHYS_NONE);

    struct phys_range run = {0};
    EXPECT(frames_next_borrowed(&frames, &run));
    EXPECT(run.start == PHYS_4GIB - 3 * PAGE_SIZE && run.end == kept);
    EXPECT(frames_next_borrowed(&frames, &run));
    EXPECT(run.start == kept + PAGE_SIZE && phys_range_pages(run) == 1);
    EXPECT(!frames_next_borrowed(&frames, &run));

    frames_return_borrowed(&frames);
    EXPECT_EQ(frames_free_pages(&frames), 4);
    EXPECT_EQ(frames_give(&frames, kept), ID_OK);
}

// The model has an island of RAM across the end of each zone. It lists the runs that are taken.
enum {
    ISLAND_PAGES = 128,
    SLOTS = 96,
};

static const phys_addr boundaries[] = {PHYS_1MIB, PHYS_16MIB, PHYS_1GIB, PHYS_4GIB};
static struct phys_range taken[SLOTS];

static bool model_is_free(struct phys_range run)
{
    for (size_t i = 0; i < SLOTS; i++) {
        if (run.start < taken[i].end && taken[i].start < run.end)
            return false;
    }
    return true;
}

// Tries each half island from the top down, and within it each page from the bottom up.
static phys_addr model_find(size_t pages, size_t alignment, phys_addr limit)
{
    uint64_t half = pages_to_bytes(ISLAND_PAGES / 2);
    for (size_t i = 2 * ARRAY_SIZE(boundaries); i-- > 0;) {
        phys_addr start = boundaries[i / 2] - (i % 2 == 0 ? half : 0);
        phys_addr end = phys_min(start + half, limit);
        for (; start + pages_to_bytes(pages) <= end; start += PAGE_SIZE) {
            if (start % alignment == 0 &&
                model_is_free((struct phys_range){start, start + pages_to_bytes(pages)}))
                return start;
        }
    }
    return PHYS_NONE;
}

static size_t boundaries_below(phys_addr address)
{
    size_t count = 0;
    while (count < ARRAY_SIZE(boundaries) && boundaries[count] <= address)
        count++;
    return count;
}

static struct phys_range random_take(void)
{
    phys_addr limit = boundaries[test_random(ARRAY_SIZE(boundaries))] + test_random(80) * PAGE_SIZE;
    bool single = test_random(3) == 0;
    size_t pages = single ? 1 : 1 + test_random(30);
    size_t alignment = PAGE_SIZE << (single ? 0 : test_random(5));
    phys_addr start =
        single ? frames_take(&frames, limit) : frames_take_run(&frames, pages, alignment, limit);
    phys_addr highest = model_find(pages, alignment, limit);
    EXPECT_EQ(start == PHYS_NONE, highest == PHYS_NONE);
    if (start == PHYS_NONE)
        return (struct phys_range){0};

    struct phys_range run = {start, start + pages_to_bytes(pages)};
    EXPECT(start % alignment == 0 && run.end <= limit && model_is_free(run));
    EXPECT_EQ(boundaries_below(start), boundaries_below(highest));
    return run;
}

TEST(random_takes_and_gives_match_the_model)
{
    test_seed(1);
    clear_map();
    memset(taken, 0, sizeof(taken));
    for (size_t i = 0; i < ARRAY_SIZE(boundaries); i++)
        add_pages(boundaries[i] - pages_to_bytes(ISLAND_PAGES / 2), ISLAND_PAGES);
    start_frames(PHYS_64GIB);

    uint64_t free_pages = ARRAY_SIZE(boundaries) * ISLAND_PAGES;
    for (int step = 0; step < 3000; step++) {
        struct phys_range *run = &taken[test_random(SLOTS)];
        if (run->start == PHYS_NONE) {
            *run = random_take();
            free_pages -= phys_range_pages(*run);
        } else {
            EXPECT_EQ(frames_give(&frames, run->start), ID_OK);
            free_pages += phys_range_pages(*run);
            *run = (struct phys_range){0};
        }
        EXPECT_EQ(frames_free_pages(&frames), free_pages);
        EXPECT(frames_check(&frames));
    }
}

TEST(a_stretch_ends_at_a_taken_page_at_the_limit_or_at_the_count)
{
    start_with(PHYS_16MIB, 16);
    phys_addr first;
    EXPECT_EQ(frames_take_stretch(&frames, 3, PHYS_MAX, &first), 3);
    EXPECT_EQ(first, PHYS_16MIB);
    frames_give_stretch(&frames, first, 2);
    EXPECT_EQ(frames_take_stretch(&frames, SIZE_MAX, PHYS_MAX, &first), 2);
    EXPECT_EQ(frames_take_stretch(&frames, SIZE_MAX, PHYS_16MIB + 5 * PAGE_SIZE, &first), 2);
    EXPECT_EQ(first, PHYS_16MIB + 3 * PAGE_SIZE);
    EXPECT_EQ(frames_take_stretch(&frames, 1, PHYS_16MIB + 5 * PAGE_SIZE, &first), 0);
    EXPECT_EQ(frames_give(&frames, PHYS_16MIB + PAGE_SIZE), ID_OK);
    EXPECT_EQ(frames_free_pages(&frames), 12);
    EXPECT(frames_check(&frames));
}

TEST(giving_a_stretch_crosses_zones_and_stops_before_a_run)
{
    start_with(PHYS_16MIB - 2 * PAGE_SIZE, 6);
    phys_addr first;
    EXPECT_EQ(frames_take_stretch(&frames, 2, PHYS_MAX, &first), 2);
    EXPECT_EQ(frames_take_run(&frames, 2, 0, PHYS_MAX), PHYS_16MIB + 2 * PAGE_SIZE);
    EXPECT_EQ(frames_take_stretch(&frames, 2, PHYS_MAX, &first), 2);
    frames_give_stretch(&frames, first, 6);
    EXPECT_EQ(frames_free_pages(&frames), 4);
    EXPECT(frames_check(&frames));
}

TEST(borrowing_some_pages_takes_the_highest_zone_first)
{
    start_with(PHYS_16MIB - 4 * PAGE_SIZE, 8);
    EXPECT_EQ(frames_borrow(&frames, 5), 5);
    EXPECT_EQ(frames_zone_free_pages(&frames, FRAMES_BELOW_16MIB), 3);
    EXPECT_EQ(frames_borrow(&frames, 5), 3);
    frames_return_borrowed(&frames);
    EXPECT_EQ(frames_free_pages(&frames), 8);
}

static void draw_run(struct phys_range run, bool used, void *text)
{
    memset((char *)text + (run.start - PHYS_16MIB) / PAGE_SIZE, used ? '#' : '.',
           (size_t)phys_range_pages(run));
}

TEST(a_walk_shows_free_and_used_pages_but_no_reserved_one)
{
    char text[] = "----------";
    clear_map();
    add_pages(PHYS_16MIB, 9);
    memory_map_reserve(&map, PHYS_16MIB + 6 * PAGE_SIZE, 1, "kept");
    start_frames(PHYS_64GIB);
    phys_addr first = frames_take(&frames, PHYS_MAX);
    frames_take_run(&frames, 3, 0, PHYS_MAX);
    frames_borrow(&frames, 1);
    frames_give(&frames, first);
    frames_walk(&frames, draw_run, text);
    EXPECT_TEXT(text, ".####.-..-");
}
