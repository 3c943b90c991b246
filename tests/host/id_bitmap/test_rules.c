// The ID bitmap's operations. A layout shows each granule's ID, with a dot for a free one.
#include <stdlib.h>
#include <string.h>

#include "mm/phys/id_bitmap/id_bitmap.h"
#include "tests/harness/test.h"

#define GRANULE ((uint64_t)16)

static struct id_bitmap bitmap;
static struct id_region regions[2];
static _Alignas(4096) uint8_t memory[256 * KIB];

// Each table has its exact size, so that the sanitizer sees any access past it.
static void add_region(size_t index, uint64_t start, uint64_t size, uint32_t granule_size)
{
    static void *tables[ARRAY_SIZE(regions)];
    size_t table_size = id_bitmap_table_size(size, granule_size);
    free(tables[index]);
    tables[index] = malloc(table_size);
    EXPECT(tables[index]);
    memset(tables[index], 0xFF, table_size);
    EXPECT(
        id_bitmap_add_outside(&bitmap, &regions[index], tables[index], start, size, granule_size));
}

static void start_with(uint64_t start, uint64_t granules, uint32_t granule_size)
{
    bitmap = (struct id_bitmap){0};
    add_region(0, start, granules * granule_size, granule_size);
}

static uint64_t alloc_granules(uint64_t count)
{
    return id_bitmap_alloc(&bitmap, count * GRANULE);
}

static const char *layout(size_t index)
{
    static char text[64];
    const struct byte_map *ids = &regions[index].ids;
    EXPECT(id_bitmap_check(&bitmap));
    for (uint32_t granule = 0; granule < ids->count; granule++)
        text[granule] = ".123456789"[ids->bytes[granule]];
    text[ids->count] = '\0';
    return text;
}

TEST(a_run_is_freed_by_its_address_and_its_neighbours_stay)
{
    start_with(0, 8, GRANULE);
    alloc_granules(2);
    uint64_t middle = id_bitmap_alloc(&bitmap, 2 * GRANULE + 1);
    alloc_granules(1);
    EXPECT_TEXT(layout(0), "121221..");
    EXPECT_EQ(id_bitmap_free(&bitmap, middle), ID_OK);
    EXPECT_TEXT(layout(0), "12...1..");
}

TEST(the_first_granule_can_be_allocated_and_freed_even_at_address_zero)
{
    start_with(0, 4, GRANULE);
    EXPECT_EQ(alloc_granules(1), 0);
    EXPECT_EQ(id_bitmap_free(&bitmap, 0), ID_OK);
    EXPECT_TEXT(layout(0), "....");
}

TEST(bytes_beside_the_bitmap_are_not_taken_for_granules)
{
    start_with(0, 5, GRANULE);
    regions[0].ids.bytes[5] = ID_FREE;
    EXPECT_EQ(alloc_granules(2), 0);
    EXPECT_EQ(alloc_granules(3), 2 * GRANULE);
    EXPECT_EQ(id_bitmap_free(&bitmap, 0), ID_OK);
    EXPECT(!id_bitmap_resize(&bitmap, 2 * GRANULE, 4 * GRANULE));

    regions[0].ids.bytes[5] = ID_TAIL;
    EXPECT_EQ(id_bitmap_free(&bitmap, 2 * GRANULE), ID_OK);
    EXPECT_TEXT(layout(0), ".....");
}

TEST(an_outside_table_takes_no_granule)
{
    start_with(0, 4096, GRANULE);
    EXPECT_EQ(regions[0].ids.free_count, 4096);
    EXPECT_EQ(alloc_granules(4096), 0);
}

TEST(an_allocation_between_marks_never_gets_a_marks_id)
{
    start_with(0, 5, GRANULE);
    EXPECT(id_bitmap_mark(&bitmap, 0, GRANULE, 4));
    EXPECT(id_bitmap_mark(&bitmap, 3 * GRANULE, 2 * GRANULE, 5));
    EXPECT_EQ(alloc_granules(2), GRANULE);
    EXPECT_TEXT(layout(0), "41255");
}

TEST(a_search_that_cannot_succeed_ends)
{
    start_with(8, 6, GRANULE);
    EXPECT(id_bitmap_mark(&bitmap, 8 + 2 * GRANULE, 1, 3));
    EXPECT_EQ(alloc_granules(4), ID_BITMAP_NONE);
    EXPECT_EQ(id_bitmap_alloc_bounded(&bitmap, 1, GRANULE, ID_BITMAP_NO_LIMIT), ID_BITMAP_NONE);
    EXPECT_EQ(id_bitmap_alloc_bounded(&bitmap, 1, 1ULL << 63, ID_BITMAP_NO_LIMIT), ID_BITMAP_NONE);
    EXPECT_TEXT(layout(0), "..3...");
}

TEST(impossible_requests_change_nothing)
{
    start_with(0, 4, GRANULE);
    EXPECT_EQ(id_bitmap_alloc(&bitmap, 0), ID_BITMAP_NONE);
    EXPECT_EQ(id_bitmap_alloc(&bitmap, UINT64_MAX), ID_BITMAP_NONE);
    EXPECT_EQ(alloc_granules((1ULL << 32) + 1), ID_BITMAP_NONE);
    EXPECT_EQ(id_bitmap_alloc_bounded(&bitmap, 1, 0, ID_BITMAP_NO_LIMIT), ID_BITMAP_NONE);
    EXPECT_EQ(id_bitmap_alloc_bounded(&bitmap, 1, 48, ID_BITMAP_NO_LIMIT), ID_BITMAP_NONE);
    EXPECT_TEXT(layout(0), "....");
}

TEST(a_bad_free_is_named_and_changes_nothing)
{
    start_with(0, 4, GRANULE);
    alloc_granules(2);
    EXPECT(id_bitmap_mark(&bitmap, 3 * GRANULE, GRANULE, 5));
    EXPECT_EQ(id_bitmap_free(&bitmap, 1), ID_INTERIOR);
    EXPECT_EQ(id_bitmap_free(&bitmap, GRANULE), ID_INTERIOR);
    EXPECT_EQ(id_bitmap_free(&bitmap, 2 * GRANULE), ID_ALREADY_FREE);
    EXPECT_EQ(id_bitmap_free(&bitmap, 3 * GRANULE), ID_RESERVED);
    EXPECT_EQ(id_bitmap_free(&bitmap, 4 * GRANULE), ID_FOREIGN);
    EXPECT_EQ(id_bitmap_free(&bitmap, 1ULL << 32), ID_FOREIGN);
    EXPECT_TEXT(layout(0), "12.5");
}

TEST(a_mark_covers_the_granules_it_touches_and_not_one_more)
{
    start_with(0, 8, GRANULE);
    EXPECT(id_bitmap_mark(&bitmap, GRANULE, 2 * GRANULE, 5));
    EXPECT(id_bitmap_mark(&bitmap, 6 * GRANULE - 1, 2, 6));
    EXPECT(id_bitmap_mark(&bitmap, 1, 0, 7));
    EXPECT_TEXT(layout(0), ".55..66.");
}

TEST(a_mark_spans_regions_and_id_zero_lifts_it)
{
    start_with(0, 4, GRANULE);
    add_region(1, 8 * GRANULE, 8 * GRANULE, 2 * GRANULE);
    EXPECT(id_bitmap_mark(&bitmap, 2 * GRANULE, UINT64_MAX, 5));
    EXPECT(id_bitmap_mark(&bitmap, 3 * GRANULE, 7 * GRANULE, ID_FREE));
    EXPECT_TEXT(layout(0), "..5.");
    EXPECT_TEXT(layout(1), ".555");
}

TEST(a_mark_is_refused_over_an_allocation_or_with_an_allocations_id)
{
    start_with(0, 4, GRANULE);
    alloc_granules(2);
    add_region(1, 4 * GRANULE, 2 * GRANULE, GRANULE);
    EXPECT(!id_bitmap_mark(&bitmap, GRANULE, 5 * GRANULE, 5));
    EXPECT(!id_bitmap_mark(&bitmap, 3 * GRANULE, GRANULE, ID_HEAD));
    EXPECT_TEXT(layout(0), "12..");
    EXPECT_TEXT(layout(1), "..");
}

TEST(neighbouring_marks_with_different_ids_are_freed_separately)
{
    start_with(0, 6, GRANULE);
    alloc_granules(1);
    EXPECT(id_bitmap_mark(&bitmap, GRANULE, 2 * GRANULE, 6));
    EXPECT(id_bitmap_mark(&bitmap, 3 * GRANULE, 2 * GRANULE, 7));
    EXPECT_EQ(id_bitmap_unmark(&bitmap, 0), ID_ALLOCATED);
    EXPECT_EQ(id_bitmap_unmark(&bitmap, 2 * GRANULE), ID_INTERIOR);
    EXPECT_EQ(id_bitmap_unmark(&bitmap, 6 * GRANULE), ID_FOREIGN);
    EXPECT_EQ(id_bitmap_unmark(&bitmap, GRANULE), ID_OK);
    EXPECT_EQ(id_bitmap_unmark(&bitmap, GRANULE), ID_ALREADY_FREE);
    EXPECT_TEXT(layout(0), "1..77.");
}

TEST(the_newest_region_serves_first_and_addresses_keep_64_bits)
{
    start_with(0, 1, GRANULE);
    add_region(1, 1ULL << 40, GRANULE, GRANULE);
    EXPECT_EQ(alloc_granules(1), 1ULL << 40);
    EXPECT_EQ(alloc_granules(1), 0);
    EXPECT_EQ(id_bitmap_free(&bitmap, 1ULL << 40), ID_OK);
    EXPECT_TEXT(layout(0), "1");
}

TEST(an_empty_huge_wrapping_or_overlapping_region_is_refused)
{
    start_with(1024, 4, GRANULE);
    struct id_region *header = &regions[1];
    EXPECT(!id_bitmap_add_outside(&bitmap, header, memory, 0, GRANULE - 1, GRANULE));
    EXPECT(!id_bitmap_add_outside(&bitmap, header, memory, 0, GRANULE, 0));
    EXPECT(!id_bitmap_add_outside(&bitmap, header, memory, 4096, 1ULL << 40, GRANULE));
    EXPECT(!id_bitmap_add_outside(&bitmap, header, memory, UINT64_MAX - GRANULE, 64, GRANULE));
    EXPECT(!id_bitmap_add_outside(&bitmap, header, memory, 0, 1025, GRANULE));
    EXPECT(!id_bitmap_add_inside(&bitmap, NULL, memory, 64, GRANULE));
    EXPECT_PTR(bitmap.regions, &regions[0]);
}

// Overwrites every granule, which would wreck bookkeeping that shared one. Returns how many.
static size_t fill_every_granule(uint32_t granule_size)
{
    size_t granules = 0;
    for (uint64_t at; (at = id_bitmap_alloc(&bitmap, 1)) != ID_BITMAP_NONE; granules++)
        memset((void *)(uintptr_t)at, 0xFF, granule_size);
    EXPECT(id_bitmap_check(&bitmap));
    return granules;
}

TEST(header_and_table_can_lie_inside_unaligned_memory)
{
    bitmap = (struct id_bitmap){0};
    EXPECT(id_bitmap_add_inside(&bitmap, NULL, memory + 1, 24000, 24));
    EXPECT(fill_every_granule(24) >= 940);
}

TEST(a_table_inside_takes_whole_granules_so_that_pages_stay_aligned)
{
    bitmap = (struct id_bitmap){0};
    EXPECT(id_bitmap_add_inside(&bitmap, &regions[0], memory, 16 * 4096, 4096));
    EXPECT_EQ(regions[0].start, (uintptr_t)memory + 4096);
    EXPECT_EQ(id_bitmap_free(&bitmap, (uintptr_t)memory), ID_FOREIGN);
    EXPECT_EQ(fill_every_granule(4096), 15);
}

TEST(a_page_heap_feeds_a_chunk_heap_until_it_runs_out)
{
    struct id_bitmap chunks = {0};
    start_with((uintptr_t)memory, sizeof(memory) / 4096, 4096);
    uint8_t *first = id_bitmap_alloc_fed(&chunks, &bitmap, 10, GRANULE);
    EXPECT_PTR(id_bitmap_alloc_fed(&chunks, &bitmap, 10, GRANULE), first + GRANULE);
    EXPECT_EQ(regions[0].ids.free_count, 60);

    void *large = id_bitmap_alloc_fed(&chunks, &bitmap, 100 * KIB, GRANULE);
    EXPECT(large);
    memset(large, 0xFF, 100 * KIB);
    EXPECT(!id_bitmap_alloc_fed(&chunks, &bitmap, 150 * KIB, GRANULE));
    EXPECT(!id_bitmap_alloc_fed(&chunks, &bitmap, SIZE_MAX, GRANULE));
    EXPECT_EQ(id_bitmap_free(&chunks, (uintptr_t)large), ID_OK);
    EXPECT(id_bitmap_check(&chunks));
}

TEST(a_lone_free_granule_is_found_at_every_depth_of_the_index)
{
    static const uint32_t counts[] = {1, 31, 32, 33, 991, 992, 1024, 1025, 32768, 1U << 20};
    for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
        uint64_t last = (counts[i] - 1) * GRANULE;
        start_with(0, counts[i], GRANULE);
        EXPECT(id_bitmap_mark(&bitmap, 0, last, 3));
        EXPECT_EQ(id_bitmap_take(&bitmap, ID_BITMAP_NO_LIMIT), last);
        EXPECT_EQ(id_bitmap_free(&bitmap, last), ID_OK);
        EXPECT_EQ(alloc_granules(1), last);
        EXPECT(id_bitmap_check(&bitmap));
    }
}

TEST(the_check_notices_a_stray_tail_a_wrong_count_and_a_wrong_index)
{
    start_with(0, 100, GRANULE);
    alloc_granules(1);
    regions[0].ids.bytes[0] = ID_TAIL;
    EXPECT(!id_bitmap_check(&bitmap));

    start_with(0, 100, GRANULE);
    regions[0].ids.free_count--;
    EXPECT(!id_bitmap_check(&bitmap));

    start_with(0, 100, GRANULE);
    regions[0].ids.levels[1][0] ^= 2;
    EXPECT(!id_bitmap_check(&bitmap));
}
