// Per-CPU caches, driven in turn from one thread.
#include <string.h>

#include "tests/host/heap/fixture.h"

static void *blocks[8192];
static size_t lock_count;

static void count_lock(void *context)
{
    (void)context;
    lock_count++;
}

static void no_unlock(void *context)
{
    (void)context;
}

TEST(a_warm_cache_takes_no_lock)
{
    START(.lock = count_lock, .unlock = no_unlock, .initial_size = 4 * MIB);
    struct cairn_cache *cache = cairn_cache_create(heap, 0);
    for (size_t round = 0; round < 3; round++) {
        lock_count = 0;
        for (size_t size = 0; size <= 4096; size += 64)
            cairn_cache_free(cache, cairn_cache_realloc(cache, cairn_cache_alloc(cache, size), 80));
    }
    EXPECT_EQ(lock_count, 0);
}

TEST(a_block_may_be_freed_by_another_cache_or_by_the_heap)
{
    START();
    struct cairn_cache *one = cairn_cache_create(heap, 0);
    struct cairn_cache *other = cairn_cache_create(heap, 0);
    for (size_t size = 1; size < MIB; size *= 2) {
        cairn_cache_free(other, cairn_cache_alloc(one, size));
        cairn_free(heap, cairn_cache_alloc(one, size));
        cairn_cache_free(one, cairn_calloc(heap, size, 1));
        EXPECT(cairn_heap_check(heap));
    }
    cairn_cache_destroy(one);
    cairn_cache_destroy(other);
    EXPECT_EQ(reports, 0);
    expect_empty_heap();
}

TEST(a_cached_block_is_still_known_to_be_free_to_everyone)
{
    START();
    struct cairn_cache *one = cairn_cache_create(heap, 0);
    struct cairn_cache *other = cairn_cache_create(heap, 0);
    char *block = cairn_cache_alloc(one, 32);
    cairn_cache_free(one, block + 16);
    EXPECT_TEXT(last_report.kind, "invalid-free");
    cairn_cache_free(one, block);
    cairn_cache_free(one, block);
    cairn_cache_free(other, block);
    cairn_free(heap, block);
    EXPECT(!cairn_cache_realloc(one, block, 20));
    EXPECT_EQ(reports, 5);
    EXPECT_TEXT(last_report.kind, "double-free");
    EXPECT_PTR(cairn_cache_alloc(one, 32), block);
    EXPECT(cairn_cache_alloc(one, 32) != block && cairn_cache_alloc(other, 32) != block);
}

TEST(a_cache_holds_no_more_than_its_bound)
{
    START();
    struct cairn_cache *cache = cairn_cache_create(heap, 2048);
    size_t empty = pages.held;
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
        blocks[i] = cairn_alloc(heap, 512);
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
        cairn_cache_free(cache, blocks[i]);
    cairn_heap_trim(heap);
    EXPECT(heap_stats().slabs <= 2048 / 512);
    cairn_cache_drain(cache);
    EXPECT_EQ(pages.held, empty);
}

// Returns a cache that holds slots all over a heap that cannot grow.
static struct cairn_cache *cache_in_the_way(void)
{
    struct cairn_cache *cache = cairn_cache_create(heap, 0);
    size_t count = 0;

    pages.refuse_all = true;
    while ((blocks[count] = cairn_cache_alloc(cache, 16 + count % 8 * 16)))
        count++;
    while (count)
        cairn_cache_free(cache, blocks[--count]);
    return cache;
}

TEST(a_cache_is_drained_before_its_owners_request_fails)
{
    START();
    struct cairn_cache *cache = cache_in_the_way();
    EXPECT(!cairn_alloc(heap, 60 * KIB));
    EXPECT(cairn_cache_alloc(cache, 60 * KIB));
}

static struct cairn_cache *reclaimed;

static void drain_reclaimed(void *context)
{
    (void)context;
    if (reclaimed)
        cairn_cache_drain(reclaimed);
}

TEST(the_reclaim_hook_drains_caches_before_anyones_request_fails)
{
    reclaimed = NULL;
    START(.reclaim = drain_reclaimed);
    reclaimed = cache_in_the_way();
    EXPECT(cairn_alloc_ex(heap, 60 * KIB, 0, 0, "named"));
}

TEST(realloc_through_a_cache_keeps_contents_and_clear)
{
    START();
    struct cairn_cache *cache = cairn_cache_create(heap, 0);
    char *block = memset(cairn_cache_realloc(cache, NULL, 10), 5, 10);
    for (size_t size = 20; size < MIB; size *= 2) {
        block = cairn_cache_realloc(cache, block, size);
        EXPECT(is_filled(block, size / 2, 5));
        memset(block, 5, size);
    }
    EXPECT(!cairn_cache_realloc(cache, block, 0));
    EXPECT(is_filled(cairn_cache_realloc(cache, cairn_calloc(heap, 16, 1), 48), 48, 0));
    EXPECT_EQ(heap_stats().used_blocks, 1);
}

TEST(calloc_through_a_cache_clears_a_reused_slot_and_refuses_overflow)
{
    START();
    struct cairn_cache *cache = cairn_cache_create(heap, 0);
    void *dirty = memset(cairn_cache_alloc(cache, 24), 0xFF, 32);
    cairn_cache_free(cache, dirty);
    EXPECT_PTR(cairn_cache_calloc(cache, 3, 8), dirty);
    EXPECT(is_filled(cairn_cache_realloc(cache, dirty, 100), 100, 0));
    EXPECT(is_filled(cairn_cache_calloc(cache, 100, KIB), 100 * KIB, 0));
    EXPECT(!cairn_cache_calloc(cache, SIZE_MAX / 2, 3));
}

TEST(destroying_a_heap_takes_its_caches_along)
{
    START(.no_slabs = true);
    EXPECT(cairn_cache_alloc(cairn_cache_create(heap, 0), 16));
    EXPECT(cairn_cache_alloc(cairn_cache_create(heap, 1), 16));
    pages.refuse_all = true;
    EXPECT(!cairn_cache_create(heap, 0));
    cairn_heap_destroy(heap);
    EXPECT_EQ(pages.held, 0);
}
