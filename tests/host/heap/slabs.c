// Small plain requests.
#include <string.h>

#include "tests/host/heap/fixture.h"

static void *blocks[20000];

static bool is_pebble(const void *block)
{
    EXPECT(block);
    return map_has_pebble_at(map_place_of(&heap->map, block));
}

TEST(slots_lie_side_by_side)
{
    START();
    char *first = first_slot(10);
    EXPECT_PTR(cairn_alloc(heap, 16), first + 16);
    EXPECT_EQ(heap_stats().slabs - heap_stats().spans, 1);
}

TEST(a_name_an_alignment_or_a_placement_makes_a_pebble)
{
    START();
    EXPECT(
        !is_pebble(cairn_alloc_ex(heap, 16, 1, MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_CLEAR, NULL)));
    EXPECT(is_pebble(cairn_alloc_ex(heap, 16, 0, 0, "named")));
    EXPECT(is_pebble(cairn_alloc_ex(heap, 16, 2, 0, NULL)));
    EXPECT(is_pebble(cairn_alloc_ex(heap, 16, 0, MALLOC_FLAGS_LOW4GIG, NULL)));
    EXPECT(is_pebble(cairn_alloc_ex(heap, 16, 0, MALLOC_FLAGS_PHYSICAL, NULL)));
}

TEST(slabs_can_be_turned_off)
{
    START(.no_slabs = true);
    for (size_t i = 0; i < 100; i++)
        EXPECT(is_pebble(cairn_alloc(heap, 16)));
    EXPECT_EQ(heap_stats().slabs, 0);
}

TEST(a_size_gets_a_slab_only_once_it_has_many_blocks)
{
    START();
    for (size_t i = 0; i < 100; i++)
        EXPECT(!is_slot(cairn_alloc(heap, 1000)));
    for (size_t i = 0; i < 100; i++)
        blocks[i] = cairn_alloc(heap, 1000);
    EXPECT(is_slot(blocks[99]));
}

TEST(a_size_rounds_up_to_the_nearest_class_by_15_bytes_or_6_percent_at_most)
{
    for (size_t size = 1; size <= CLASS_MAX_SIZE; size++) {
        size_t size_class = class_of(size);
        EXPECT(size_class < CLASS_COUNT && class_size(size_class) >= size);
        EXPECT(size_class == 0 || class_size(size_class - 1) < size);
        EXPECT(class_size(size_class) - size <= max_size(15, size / 16));
    }
}

TEST(every_class_gives_aligned_slots_that_start_only_where_they_should)
{
    START(.initial_size = 8 * MIB);
    for (size_t size_class = 0; size_class < CLASS_COUNT; size_class++) {
        size_t size = class_size(size_class);
        size_t count = 0;
        for (size_t slots = 0; slots < 24; count++)
            slots += is_slot(blocks[count] = cairn_alloc(heap, size - size % 7));
        const char *last = blocks[count - 1];
        EXPECT_EQ((uintptr_t)last % 16, 0);
        EXPECT_EQ(cairn_usable_size(heap, last), size);
        for (size_t offset = 1; offset < size; offset += offset < 16 ? 1 : 16)
            EXPECT_EQ(cairn_usable_size(heap, last + offset), 0);
        while (count)
            cairn_free(heap, blocks[--count]);
    }
    expect_empty_heap();
    EXPECT_EQ(reports, 0);
}

TEST(empty_slabs_and_their_buckets_go_back_without_a_trim)
{
    START();
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
        blocks[i] = cairn_alloc(heap, 16 + i % 40 * 16);
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
        cairn_free(heap, blocks[i * 7919 % ARRAY_SIZE(blocks)]);
    expect_empty_heap();
    cairn_heap_trim(heap);
    EXPECT(bucket_is_empty(heap->first));
}

TEST(retained_blocks_make_way_before_a_request_fails)
{
    START();
    size_t whole = heap->first->largest;
    cairn_free(heap, cairn_alloc(heap, 16));
    EXPECT_EQ(heap_stats().slabs, 1);
    pages.refuse_all = true;
    EXPECT(cairn_alloc(heap, whole));
}

TEST(a_hole_too_small_for_a_span_still_serves_a_small_request)
{
    START();
    pages.refuse_all = true;
    EXPECT(cairn_alloc(heap, heap->first->largest - HEADER - 64));
    EXPECT(cairn_alloc(heap, 16));
    EXPECT(!cairn_alloc(heap, 16));
}

TEST(a_write_to_freed_memory_cannot_harm_the_heap)
{
    START();
    first_slot(32);
    void *slot = cairn_alloc(heap, 32);
    void *pebble = cairn_alloc(heap, 20000);
    cairn_free(heap, slot);
    cairn_free(heap, pebble);
    memset(slot, 0xFF, 32);
    memset(pebble, 0xFF, 20000);
    EXPECT(cairn_heap_check(heap));
    EXPECT_PTR(cairn_alloc(heap, 32), slot);
    EXPECT_PTR(cairn_alloc(heap, 20000), pebble);
}
