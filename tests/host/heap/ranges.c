// Heaps over the caller's own memory.
#include <sanitizer/asan_interface.h>
#include <string.h>

#include "tests/host/heap/fixture.h"

#define MEMORY_BYTES (4 * MIB)

static _Alignas(CAIRN_PAGE_SIZE) char memory[MEMORY_BYTES];
static void *blocks[20000];

static void forbid_all_memory(void)
{
    ASAN_UNPOISON_MEMORY_REGION(memory, sizeof memory);
    memset(memory, 0xEE, sizeof memory);
    ASAN_POISON_MEMORY_REGION(memory, sizeof memory);
}

static char *allow(size_t offset, size_t bytes)
{
    ASAN_UNPOISON_MEMORY_REGION(memory + offset, bytes);
    return memory + offset;
}

static void create_in(size_t offset, size_t bytes)
{
    forbid_all_memory();
    heap = cairn_heap_create_in(allow(offset, bytes), bytes, NULL);
    EXPECT(heap);
}

// Returns the bytes requested until the first failure, and frees them.
static size_t fill_and_free(size_t least, uint32_t most)
{
    size_t count = 0;
    size_t total = 0;

    for (size_t size; (blocks[count] = cairn_alloc(
                           heap, size = least + test_random(most - (uint32_t)least + 1)));) {
        memset(blocks[count++], 1, size);
        total += size;
    }
    EXPECT(cairn_heap_check(heap));
    while (count)
        cairn_free(heap, blocks[--count]);
    EXPECT(cairn_heap_check(heap));
    EXPECT_EQ(heap_stats().faults + heap_stats().used_blocks, 0);
    return total;
}

TEST(small_requests_fill_most_of_an_array)
{
    static const struct {
        size_t bytes;
        size_t percent;
    } arrays[] = {{16 * KIB, 70}, {64 * KIB, 85}, {MIB, 92}};

    for (uint32_t seed = 1; seed <= 20; seed++) {
        for (size_t i = 0; i < ARRAY_SIZE(arrays); i++) {
            test_seed(seed);
            create_in(test_random(MIB), arrays[i].bytes);
            size_t total = fill_and_free(8, 512);
            EXPECT(total * 100 >= arrays[i].bytes * arrays[i].percent);
        }
    }
}

TEST(an_array_of_any_size_and_alignment_is_used_whole_or_refused_untouched)
{
    size_t least = SIZE_MAX;

    test_seed(1);
    for (size_t bytes = 0; bytes < 12 * KIB; bytes += 1 + test_random(200)) {
        size_t offset = 512 * KIB - test_random(8 * KIB);
        forbid_all_memory();
        heap = cairn_heap_create_in(allow(offset, bytes), bytes, NULL);
        if (heap) {
            EXPECT(fill_and_free(8, 64) > 0);
            least = min_size(least, bytes);
        }
        EXPECT(heap || bytes < 6 * KIB);
        allow(0, sizeof memory);
        EXPECT(is_filled(memory + offset - KIB, KIB, 0xEE) &&
               is_filled(memory + offset + bytes, KIB, 0xEE));
    }
    EXPECT(least < 4 * KIB);
}

TEST(null_memory_and_a_range_that_wraps_are_refused)
{
    EXPECT(!cairn_heap_create_in(NULL, MIB, NULL));
    EXPECT(!cairn_heap_create_in((void *)(UINTPTR_MAX - 4095), MIB, NULL));
    create_in(0, 64 * KIB);
    EXPECT(!cairn_heap_add_memory(heap, NULL, MIB));
    EXPECT(!cairn_heap_add_memory(heap, (void *)(UINTPTR_MAX - 4095), MIB));
    EXPECT(!cairn_heap_add_memory(heap, allow(MIB, 100), 100));
}

TEST(a_range_that_overlaps_the_heaps_is_refused)
{
    create_in(MIB + 3, 64 * KIB);
    EXPECT(cairn_heap_add_memory(heap, allow(2 * MIB + 3, 64 * KIB), 64 * KIB));
    for (size_t start = MIB + 3; start < 3 * MIB; start += MIB) {
        EXPECT(!cairn_heap_add_memory(heap, memory + start, 64 * KIB));
        EXPECT(!cairn_heap_add_memory(heap, memory + start - 8 * KIB + 1, 8 * KIB));
        EXPECT(!cairn_heap_add_memory(heap, memory + start + 64 * KIB - 1, 8 * KIB));
        EXPECT(!cairn_heap_add_memory(heap, memory + start + 8 * KIB, 8 * KIB));
        EXPECT(!cairn_heap_add_memory(heap, memory + start - 8 * KIB, 80 * KIB));
    }
    EXPECT_EQ(heap_stats().buckets, 2);
}

TEST(ranges_may_touch_and_lie_in_any_order)
{
    enum {
        RANGES = 31,
        BYTES = 40003
    };

    create_in(RANGES / 2 * (size_t)BYTES, BYTES);
    for (size_t i = 1; i < RANGES; i++) {
        size_t offset = (RANGES / 2 + i * 7) % RANGES * BYTES;
        EXPECT(cairn_heap_add_memory(heap, allow(offset, BYTES), BYTES));
    }
    test_seed(1);
    EXPECT(fill_and_free(8, 512) > RANGES * (size_t)BYTES * 85 / 100);
    EXPECT_EQ(heap_stats().held_bytes, RANGES * (size_t)BYTES);
}

TEST(all_of_an_array_serves_one_block_again_after_small_ones)
{
    create_in(5, 3 * MIB);
    size_t whole = heap_stats().largest_free;
    EXPECT(whole > 3 * MIB * 98 / 100);
    fill_and_free(100, 5000);
    EXPECT(cairn_alloc(heap, whole));
}

TEST(the_callers_memory_serves_no_physical_or_low_request)
{
    create_in(0, 64 * KIB);
    EXPECT(!cairn_alloc_ex(heap, 16, 0, MALLOC_FLAGS_PHYSICAL, NULL));
    EXPECT(!cairn_alloc_ex(heap, 16, 0, MALLOC_FLAGS_LOW4GIG, NULL));
    EXPECT(is_filled(cairn_alloc_ex(heap, 9000, 4096, MALLOC_FLAGS_CLEAR, "ring"), 9000, 0));
}

TEST(with_page_hooks_a_heap_grows_out_of_its_array_and_gives_every_page_back)
{
    pages_reset();
    forbid_all_memory();
    heap = cairn_heap_create_in(
        allow(0, 32 * KIB), 32 * KIB,
        &(struct cairn_config){.mmap = pages_mmap, .mmap_free = pages_mmap_free, .limit = MIB});
    EXPECT(heap && pages.held == 0);
    EXPECT(fill_and_free(8, 512) > MIB * 85 / 100);
    EXPECT_EQ(pages.held, 0);
    EXPECT(cairn_alloc_ex(heap, 16, 0, MALLOC_FLAGS_PHYSICAL, NULL));
    cairn_heap_destroy(heap);
    EXPECT_EQ(pages.held, 0);
}

TEST(a_heap_over_pages_takes_a_range_among_them_within_its_limit)
{
    START(.limit = 256 * KIB);
    char *range = pages_mmap(64, 0, NULL);
    EXPECT(!cairn_heap_add_memory(heap, range, 256 * KIB));
    EXPECT(!cairn_heap_add_memory(heap, heap, 64 * KIB));
    EXPECT(cairn_heap_add_memory(heap, range, 128 * KIB));
    EXPECT(fill_and_free(8, 512) > 200 * KIB);
    cairn_heap_destroy(heap);
    EXPECT_EQ(pages.held, 64);
}

TEST(checking_mode_and_caches_work_in_an_array)
{
    forbid_all_memory();
    heap = cairn_heap_create_in(allow(1, 64 * KIB), 64 * KIB,
                                &(struct cairn_config){.checking = true});
    char *block = cairn_alloc(heap, 10);
    block[10] = 0;
    cairn_free(heap, block);
    EXPECT_EQ(heap_stats().faults, 1);

    create_in(1, 64 * KIB);
    struct cairn_cache *cache = cairn_cache_create(heap, 0);
    EXPECT(cache);
    block = cairn_cache_alloc(cache, 40);
    cairn_cache_free(cache, block);
    EXPECT_PTR(cairn_cache_alloc(cache, 40), block);
    cairn_free(heap, block);
    cairn_cache_destroy(cache);
    EXPECT(fill_and_free(8, 512) > 48 * KIB);
}

TEST(a_range_over_a_cache_or_a_leaf_of_the_owner_map_is_refused)
{
    START();
    EXPECT(!cairn_heap_add_memory(heap, cairn_cache_create(heap, 0), 8 * KIB));
    EXPECT(!cairn_heap_add_memory(heap, map_leaf_of(&heap->map, heap->first), CAIRN_PAGE_SIZE));
    EXPECT(cairn_heap_check(heap));
}

TEST(the_spare_bucket_goes_back_however_small_the_array_is)
{
    struct cairn_config config = {.mmap = pages_mmap, .mmap_free = pages_mmap_free};

    allow(0, 16 * KIB);
    for (size_t bytes = 4 * KIB; bytes < 16 * KIB; bytes += 64) {
        pages_reset();
        heap = cairn_heap_create_in(memory, bytes, &config);
        if (heap)
            cairn_free(heap, cairn_alloc(heap, 20000));
        EXPECT_EQ(pages.held, 0);
    }
}
