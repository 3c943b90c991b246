// The rules for buckets: format, kinds, growth, shrinking, release and the limit.
#include "tests/host/heap/fixture.h"

static struct bucket *bucket_of(const void *block)
{
    EXPECT(block);
    return pebble_of(block)->parent;
}

TEST(a_new_heap_is_one_bucket_with_one_free_pebble)
{
    START(.initial_size = 100000);
    const struct bucket *bucket = heap->first;

    EXPECT_EQ((uintptr_t)bucket % CAIRN_PAGE_SIZE, 0);
    EXPECT_EQ(bucket->magic, 0x4255434B);
    EXPECT_EQ(bucket->pages, 25);
    EXPECT(!bucket->prev && !bucket->next);
    EXPECT_EQ(bucket->largest, 25 * (size_t)4096 - sizeof *bucket - HEADER);
    EXPECT_LAYOUT("[%zu free]", bucket->largest);
}

TEST(a_config_without_its_hooks_is_refused)
{
    pages_reset();
    EXPECT(!cairn_heap_create(NULL));
    EXPECT(!cairn_heap_create(&(struct cairn_config){.mmap = pages_mmap}));
    EXPECT(!cairn_heap_create(&(struct cairn_config){.mmap_free = pages_mmap_free}));
    EXPECT_EQ(pages.calls, 0);
}

TEST(the_first_bucket_serves_without_calling_the_hooks)
{
    START(.initial_size = 4 * MIB);
    size_t calls = pages.calls;
    for (size_t size = 1; size < 2000; size++)
        EXPECT(cairn_alloc(heap, size));
    EXPECT_EQ(pages.calls, calls);
}

TEST(a_bucket_is_added_when_none_has_room_and_released_when_empty)
{
    START();
    void *block = cairn_alloc(heap, 100 * KIB);
    EXPECT_PTR(heap->first->next, bucket_of(block));
    EXPECT_PTR(bucket_of(block)->prev, heap->first);
    cairn_free(heap, block);
    EXPECT_PTR(heap->first->next, NULL);
    expect_empty_heap();
}

TEST(a_full_heap_keeps_one_spare_bucket)
{
    heap_from_layout("[64 used]");
    cairn_free(heap, cairn_alloc(heap, 1000));
    size_t calls = pages.calls;
    cairn_free(heap, cairn_alloc(heap, 1000));
    EXPECT_EQ(pages.calls, calls);
    cairn_heap_trim(heap);
    EXPECT_EQ(pages.held, start_pages);
}

TEST(a_small_block_does_not_pin_the_bucket_of_a_large_one)
{
    heap_from_layout("[64 used]");
    void *large = cairn_alloc(heap, 4 * MIB);
    EXPECT(bucket_of(cairn_alloc(heap, 64)) != bucket_of(large));
    cairn_free(heap, large);
    EXPECT(pages.held < start_pages + 100);
}

TEST(a_huge_block_costs_the_same_few_calls_at_any_size)
{
    START();
    size_t calls = pages.calls;
    char *block = cairn_alloc_ex(heap, 40 * MIB, MIB, 0, NULL);
    EXPECT(block && pages.calls - calls <= 5);
    EXPECT(bucket_of(cairn_alloc(heap, 100 * KIB)) != bucket_of(block));
    cairn_free(heap, block + 30 * MIB);
    EXPECT_TEXT(last_report.kind, "invalid-free");
}

TEST(a_huge_block_that_shrinks_gives_its_pages_back_without_the_resize_hook)
{
    START();
    void *block = cairn_alloc(heap, 8 * MIB);
    for (size_t size = 8 * MIB; size > 100; size = size / 4 * 3)
        block = cairn_realloc(heap, block, size);
    EXPECT(block && pages.held < start_pages + MIB / CAIRN_PAGE_SIZE);
}

TEST(the_fit_method_belongs_to_one_bucket)
{
    START(.fit = CAIRN_FIT_FIRST);
    void *block = cairn_alloc(heap, 100 * KIB);
    EXPECT(cairn_heap_set_fit(heap, block, CAIRN_FIT_BEST));
    EXPECT_EQ(bucket_of(block)->local_flags, BUCKET_BEST_FIT);
    EXPECT_EQ(heap->first->local_flags, 0);
    EXPECT(!cairn_heap_set_fit(heap, &block, CAIRN_FIT_BEST));

    EXPECT(cairn_heap_set_fit(heap, NULL, CAIRN_FIT_BEST));
    EXPECT_EQ(heap->first->local_flags, BUCKET_BEST_FIT);
    EXPECT_EQ(bucket_of(cairn_alloc(heap, 100 * KIB))->local_flags, BUCKET_BEST_FIT);
}

TEST(each_placement_gets_pages_mapped_with_its_flags)
{
    static const uint32_t types[] = {MALLOC_FLAGS_VIRTUAL, MALLOC_FLAGS_PHYSICAL};
    static const uint32_t zones[] = {0, MALLOC_FLAGS_LOW4GIG, MALLOC_FLAGS_LOW16MEG,
                                     MALLOC_FLAGS_LOW1MEG};

    START();
    for (size_t i = 0; i < ARRAY_SIZE(types) * ARRAY_SIZE(zones); i++) {
        uint32_t flags = types[i % 2] | zones[i / 2];
        EXPECT_EQ(pages_flags_at(cairn_alloc_ex(heap, 10, 0, flags, NULL)), flags);
    }
    EXPECT_EQ(heap_stats().buckets, 8);
}

TEST(the_tightest_of_several_limits_holds)
{
    START();
    void *block = cairn_alloc_ex(heap, 10, 0, MALLOC_HARDWARE32 | MALLOC_FLAGS_LOW16MEG, NULL);
    EXPECT_EQ(pages_flags_at(block), MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW16MEG);
}

TEST(physical_blocks_share_a_bucket_that_goes_back_with_the_last)
{
    START();
    void *first = cairn_alloc_ex(heap, 100, 0, MALLOC_HARDWARE64, NULL);
    void *second = cairn_alloc_ex(heap, 100, 0, MALLOC_HARDWARE64, NULL);
    EXPECT_PTR(bucket_of(first), bucket_of(second));
    EXPECT_EQ(pebble_of(second)->next->sent_flags, MALLOC_FLAGS_PHYSICAL);
    cairn_free(heap, first);
    cairn_free(heap, second);
    expect_empty_heap();
}

TEST(a_bucket_grows_at_its_end_where_the_hooks_allow)
{
    START(.mmap_resize = pages_mmap_resize, .no_slabs = true);
    pages.gap = 64;
    void *first = cairn_alloc(heap, 100 * KIB);
    size_t before = bucket_of(first)->pages;
    EXPECT_PTR(bucket_of(cairn_alloc(heap, 100 * KIB)), bucket_of(first));
    EXPECT(bucket_of(first)->pages >= before + 25);
    EXPECT(cairn_heap_check(heap));
}

TEST(a_bucket_with_a_large_free_end_shrinks)
{
    START(.mmap_resize = pages_mmap_resize);
    void *block = cairn_alloc(heap, 4 * MIB);
    EXPECT_PTR(cairn_realloc(heap, block, 100 * KIB), block);
    EXPECT(bucket_of(block)->bytes < 200 * KIB);
    cairn_heap_trim(heap);
    EXPECT_EQ(bucket_of(block)->pages, 26);
    cairn_free(heap, block);
    expect_empty_heap();
}

TEST(the_first_bucket_never_shrinks_below_its_first_size)
{
    START(.mmap_resize = pages_mmap_resize, .initial_size = 4 * MIB);
    cairn_free(heap, cairn_alloc(heap, 3 * MIB));
    cairn_heap_trim(heap);
    EXPECT_EQ(heap->first->bytes, 4 * MIB);
}

static size_t fill_heap(void **blocks, size_t most, size_t size)
{
    size_t count = 0;

    while (count < most && (blocks[count] = cairn_alloc(heap, size)))
        count++;
    EXPECT(count < most);
    return count;
}

TEST(the_limit_holds_and_all_memory_is_usable_again_afterwards)
{
    static void *blocks[4096];

    START(.limit = MIB);
    size_t count = fill_heap(blocks, ARRAY_SIZE(blocks), 400);
    EXPECT(count * 400 > MIB * 85 / 100);
    EXPECT(heap_stats().peak_held_bytes <= MIB);
    while (count)
        cairn_free(heap, blocks[--count]);
    expect_empty_heap();
    EXPECT(cairn_alloc(heap, 900 * KIB));
}

TEST(a_limit_no_larger_than_the_first_bucket_still_gives_a_heap)
{
    START(.initial_size = 64 * KIB, .limit = 64 * KIB);
    EXPECT(pages.held <= 16);
    EXPECT(cairn_alloc(heap, 32 * KIB));
}

TEST(a_limit_too_small_for_the_bookkeeping_is_refused)
{
    pages_reset();
    EXPECT(!cairn_heap_create(
        &(struct cairn_config){.mmap = pages_mmap, .mmap_free = pages_mmap_free, .limit = 8192}));
    EXPECT_EQ(pages.held, 0);
}

TEST(the_limit_can_change_but_not_to_below_what_is_held)
{
    START(.limit = 128 * KIB);
    EXPECT(!cairn_alloc(heap, MIB));
    EXPECT(cairn_heap_set_limit(heap, 2 * MIB));
    void *block = cairn_alloc(heap, MIB);
    EXPECT(block);
    EXPECT(!cairn_heap_set_limit(heap, MIB));
    EXPECT_EQ(heap_stats().limit, 2 * MIB);
    cairn_free(heap, block);
    EXPECT(cairn_heap_set_limit(heap, MIB));
    EXPECT(!cairn_alloc(heap, MIB));
}

TEST(destroy_gives_back_every_page)
{
    START();
    for (size_t size = 1; size < MIB; size *= 3) {
        EXPECT(cairn_alloc(heap, size));
        EXPECT(cairn_alloc_ex(heap, size, 0, MALLOC_HARDWARE32, NULL));
    }
    cairn_heap_destroy(heap);
    EXPECT_EQ(pages.held, 0);
}

TEST(statistics_count_blocks_and_pages)
{
    START();
    cairn_alloc(heap, 10);
    cairn_alloc_ex(heap, 1000, 0, 0, "named");
    cairn_free(heap, cairn_alloc(heap, MIB));

    struct cairn_stats stats = heap_stats();
    EXPECT_EQ(stats.used_blocks, 2);
    EXPECT_EQ(stats.used_bytes, 16 + 1024);
    EXPECT_EQ(stats.held_bytes, pages.held * CAIRN_PAGE_SIZE);
    EXPECT(stats.peak_held_bytes > stats.held_bytes + MIB);
    EXPECT_EQ(stats.largest_free, heap->first->largest);
    EXPECT(stats.free_bytes > stats.largest_free && stats.free_bytes < 64 * KIB - 1024);
    EXPECT(stats.buckets == 1 && stats.pebbles == 3 && stats.slabs == 1);
}
