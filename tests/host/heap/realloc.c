// Resizing.
#include <string.h>

#include "tests/host/heap/fixture.h"

TEST(realloc_grows_into_the_free_pebble_behind)
{
    heap_from_layout("[128 used][1024 free][64 used]");
    EXPECT_PTR(cairn_realloc(heap, block_at(0), 512), block_at(0));
    EXPECT_LAYOUT("[512 used][640 free][64 used]");
}

TEST(realloc_shrinks_in_place_and_merges_what_it_frees)
{
    heap_from_layout("[512 used][64 free][64 used]");
    EXPECT_PTR(cairn_realloc(heap, block_at(0), 100), block_at(0));
    EXPECT_LAYOUT("[128 used][448 free][64 used]");
}

TEST(realloc_grows_the_bucket_behind_its_last_block)
{
    START(.mmap_resize = pages_mmap_resize);
    pages.gap = 1024;
    void *block = cairn_alloc(heap, MIB);
    EXPECT_PTR(cairn_realloc(heap, block, 3 * MIB), block);
    EXPECT(cairn_heap_check(heap));
}

TEST(a_moved_block_keeps_contents_flags_alignment_and_name)
{
    struct cairn_block found;

    START();
    pages.gap = 1;
    char *old = cairn_alloc_ex(heap, 100, 8192, MALLOC_HARDWARE32, "descriptors");
    memset(old, 7, 100);
    char *moved = cairn_realloc(heap, old, 100 * KIB);
    EXPECT(moved != old && is_filled(moved, 100, 7));
    EXPECT(cairn_heap_find(heap, moved + 50, &found));
    EXPECT_PTR(found.address, moved);
    EXPECT_EQ((uintptr_t)moved % 8192, 0);
    EXPECT_EQ(found.flags, MALLOC_HARDWARE32);
    EXPECT_TEXT(found.name, "descriptors");
    EXPECT_EQ(heap_stats().used_blocks, 1);
}

TEST(a_clear_block_is_zero_wherever_realloc_adds_to_it)
{
    static const size_t sizes[] = {30, 20, 32, 500, 9000, 8500, 9010, 40000, 300, 200000, 10, 16};
    size_t size = 25;

    START();
    char *block = cairn_calloc(heap, size, 1);
    for (size_t i = 0; i < ARRAY_SIZE(sizes); size = sizes[i++]) {
        memset(block, 0xFF, size);
        block = cairn_realloc(heap, block, sizes[i]);
        size_t kept = min_size(size, sizes[i]);
        EXPECT(is_filled(block, kept, 0xFF) && is_filled(block + kept, sizes[i] - kept, 0));
    }
}

TEST(a_realloc_that_fails_leaves_the_block_intact)
{
    START();
    pages.refuse_all = true;
    for (size_t size = 16; size < 64 * KIB; size *= 8) {
        void *block = memset(cairn_alloc(heap, size), 9, size);
        EXPECT(!cairn_realloc(heap, block, MIB));
        EXPECT(!cairn_realloc(heap, block, SIZE_MAX - 15));
        EXPECT(is_filled(block, size, 9));
        cairn_free(heap, block);
    }
    EXPECT_EQ(reports, 0);
    expect_empty_heap();
}

TEST(a_retained_block_behind_a_block_does_not_make_its_realloc_fail)
{
    START(.initial_size = MIB, .limit = MIB);
    void *block = cairn_alloc(heap, 600000);
    cairn_free(heap, cairn_alloc(heap, 32));
    EXPECT_PTR(cairn_realloc(heap, block, 700000), block);
}

TEST(a_realloc_to_a_huge_size_calls_the_hooks_a_few_times_only)
{
    START(.mmap_resize = pages_mmap_resize);
    void *block = cairn_alloc_ex(heap, 1000, 0, 0, "last");
    size_t calls = pages.calls;
    EXPECT(!cairn_realloc(heap, block, 1900 * MIB));
    EXPECT(pages.calls - calls < 4);
}

TEST(shrinking_succeeds_on_a_full_heap)
{
    START();
    pages.refuse_all = true;
    void *block = cairn_alloc(heap, 48);
    while (cairn_alloc(heap, 1))
        continue;
    EXPECT_PTR(cairn_realloc(heap, block, 1), block);
}

TEST(realloc_of_null_allocates_and_to_zero_frees)
{
    START();
    void *block = cairn_realloc(heap, NULL, 10);
    EXPECT(block);
    EXPECT(!cairn_realloc(heap, block, 0));
    expect_empty_heap();
}

TEST(a_block_that_cannot_leave_its_huge_bucket_still_grows_there)
{
    START();
    void *block = cairn_alloc(heap, 4 * MIB);
    pages.refuse_all = true;
    EXPECT_PTR(cairn_realloc(heap, block, 200000), block);
    EXPECT_PTR(cairn_realloc(heap, block, 300000), block);
}
