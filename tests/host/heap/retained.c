// Retained blocks and spare buckets, and when they are released.
#include <string.h>

#include "tests/host/heap/fixture.h"

static void *blocks[2000];

TEST(a_freed_chunk_is_the_next_of_its_class_and_is_known_to_be_free_meanwhile)
{
    START();
    void *block = cairn_alloc(heap, 1000);
    cairn_free(heap, block);
    EXPECT_EQ(heap->retained.loans, 1);
    EXPECT_EQ(heap_stats().used_blocks, 0);
    cairn_free(heap, block);
    EXPECT_TEXT(last_report.kind, "double-free");
    EXPECT(cairn_alloc(heap, 200) != block);
    EXPECT_PTR(cairn_alloc(heap, 1000), block);
}

TEST(a_clear_request_gets_no_retained_block_of_a_larger_class)
{
    START();
    void *dirty = memset(cairn_alloc(heap, 1024), 0xFF, 1024);
    cairn_free(heap, dirty);
    void *block = cairn_calloc(heap, 1000, 1);
    EXPECT(is_filled(block, cairn_usable_size(heap, block), 0));
    EXPECT_PTR(cairn_alloc(heap, 1000), dirty);
}

TEST(retained_blocks_stay_within_their_budget)
{
    START(.initial_size = MIB);
    for (size_t i = 0; i < 200; i++)
        blocks[i] = cairn_alloc(heap, 4096 + i % 8 * 128);
    for (size_t i = 0; i < 200; i++) {
        cairn_free(heap, blocks[i]);
        EXPECT(heap->retained.lent_bytes <= 12 * KIB + heap_stats().held_bytes / 16);
    }
}

TEST(a_class_that_has_fallen_quiet_loses_its_nodes)
{
    START();
    cairn_free(heap, cairn_alloc(heap, 3000));
    test_seed(1);
    memset(blocks, 0, sizeof blocks);
    for (size_t step = 0; step < 20000; step++) {
        size_t i = test_random(40);
        cairn_free(heap, blocks[i]);
        blocks[i] = cairn_alloc(heap, 300 + test_random(1500));
    }
    EXPECT(!heap->classes[class_of(3000)].full && !heap->classes[class_of(3000)].spare);
}

TEST(retained_blocks_pin_no_bucket_of_an_idle_heap_however_it_got_there)
{
    START();
    for (uint32_t seed = 1; seed <= 200; seed++) {
        test_seed(seed);
        size_t count = 1 + test_random(seed % 2 ? 40 : 1000);
        for (size_t i = 0; i < count; i++) {
            cairn_free(heap, cairn_alloc(heap, test_random(500)));
            blocks[i] = cairn_alloc(heap, test_random(2U << test_random(16)));
        }
        while (count) {
            size_t i = test_random((uint32_t)count);
            cairn_free(heap, blocks[i]);
            blocks[i] = blocks[--count];
        }
        expect_empty_heap();
    }
}

static size_t discarded_pages;

static void discard(void *base, size_t count, void *context)
{
    (void)context;
    EXPECT_EQ((uintptr_t)base % CAIRN_PAGE_SIZE, 0);
    memset(base, 0, count * CAIRN_PAGE_SIZE);
    discarded_pages += count;
}

TEST(a_trim_discards_the_free_pages_between_blocks_of_every_kind)
{
    static const size_t sizes[] = {256, 3000, 20000};

    for (size_t kind = 0; kind < ARRAY_SIZE(sizes); kind++) {
        size_t size = sizes[kind];
        size_t count = min_size(4 * MIB / size, ARRAY_SIZE(blocks));
        size_t every = 24 * KIB / size + 2;
        START(.discard = discard);
        discarded_pages = 0;
        for (size_t i = 0; i < count; i++)
            blocks[i] = memset(cairn_alloc(heap, size), 7, size);
        for (size_t i = 0; i < count; i++)
            cairn_free(heap, i % every ? blocks[i] : NULL);
        cairn_heap_trim(heap);
        EXPECT(discarded_pages > pages.held / 3);
        for (size_t i = 0; i < count; i += every)
            EXPECT(is_filled(blocks[i], size, 7));
        for (size_t i = 0; i < count; i++)
            EXPECT(cairn_alloc(heap, size));
        EXPECT(cairn_heap_check(heap) && !heap->bins.has_lost_runs);
    }
}
