// Chunks: plain blocks of the sizes that have no slab.
#include <string.h>

#include "tests/host/heap/fixture.h"

enum {
    COUNT = 300
};

static char *blocks[COUNT];

// Frees a block without retaining it, so that it merges at once.
static void free_now(void *block)
{
    cairn_free(heap, block);
    cairn_heap_trim(heap);
}

TEST(chunks_of_any_size_lie_side_by_side_with_no_header)
{
    START();
    char *first = cairn_alloc(heap, 100);
    EXPECT_PTR(cairn_alloc(heap, 1000), first + 112);
    EXPECT_PTR(cairn_alloc(heap, 1), first + 112 + 1008);
    EXPECT_PTR(cairn_alloc(heap, 64), first + 112 + 1008 + SPAN_CELL);
    EXPECT_EQ(heap_stats().spans, 1);
    EXPECT_EQ(heap_stats().used_bytes, 112 + 1008 + 16 + 64);
}

TEST(a_freed_chunk_merges_with_both_neighbours)
{
    START();
    for (size_t i = 0; i < 4; i++)
        blocks[i] = cairn_alloc(heap, 208);
    free_now(blocks[0]);
    free_now(blocks[2]);
    free_now(blocks[1]);
    EXPECT_PTR(cairn_alloc(heap, 3 * (size_t)208), blocks[0]);
}

TEST(a_request_takes_the_shortest_run_that_holds_it)
{
    static const size_t holes[] = {800, 304, 3072, 400};

    START();
    for (size_t i = 0; i < ARRAY_SIZE(holes); i++) {
        blocks[i] = cairn_alloc(heap, holes[i]);
        EXPECT(cairn_alloc(heap, 64));
    }
    for (size_t i = 0; i < ARRAY_SIZE(holes); i++)
        free_now(blocks[i]);
    EXPECT_PTR(cairn_alloc(heap, 390), blocks[3]);
    EXPECT_PTR(cairn_alloc(heap, 2100), blocks[2]);
    EXPECT_PTR(cairn_alloc(heap, 260), blocks[1]);
    EXPECT(cairn_heap_check(heap));
}

TEST(a_span_goes_back_with_its_last_chunk)
{
    START();
    void *block = cairn_alloc(heap, 500);
    EXPECT_EQ(heap_stats().spans, 1);
    free_now(block);
    EXPECT(bucket_is_empty(heap->first));
}

TEST(only_the_start_of_a_live_chunk_is_a_block)
{
    START();
    for (size_t i = 0; i < 12; i++)
        blocks[i] = cairn_alloc(heap, 64 + i * 48);
    free_now(blocks[5]);
    cairn_free(heap, blocks[8]);
    size_t starts = 0;
    for (char *at = (char *)heap->first; at < bucket_end(heap->first); at++)
        starts += cairn_usable_size(heap, at) != 0;
    EXPECT_EQ(starts, 10);
}

// What a dangling pointer may leave in freed memory: zeros, junk, or a pointer to anything near.
static void scribble(void *block, size_t size)
{
    uintptr_t *words = block;

    for (size_t i = 0; i < size / sizeof *words; i++) {
        uintptr_t near = (uintptr_t)blocks[test_random(COUNT)];
        uintptr_t choices[] = {0,
                               UINTPTR_MAX,
                               near,
                               near + 16 * (size_t)test_random(8),
                               (uintptr_t)block,
                               test_random(UINT32_MAX)};
        words[i] = choices[test_random(ARRAY_SIZE(choices))];
    }
}

TEST(writes_to_freed_chunks_never_lead_to_a_live_block)
{
    static size_t sizes[COUNT];

    START(.initial_size = MIB);
    test_seed(1);
    memset(sizes, 0, sizeof sizes);
    for (size_t step = 0; step < 40000; step++) {
        size_t i = test_random(COUNT);
        if (sizes[i]) {
            EXPECT(is_filled(blocks[i], sizes[i], (unsigned char)i));
            cairn_free(heap, blocks[i]);
            scribble(blocks[i], test_random(2) ? sizes[i] : 0);
            sizes[i] = 0;
        } else {
            sizes[i] = 272 + 16 * (size_t)test_random(12);
            blocks[i] = memset(cairn_alloc(heap, sizes[i]), (int)i, sizes[i]);
        }
    }
    EXPECT(cairn_heap_check(heap));
    EXPECT_EQ(reports, 0);
}

TEST(runs_that_a_stray_write_has_cut_off_are_found_before_a_request_fails)
{
    size_t count = 0;

    START(.initial_size = 32 * KIB);
    pages.refuse_all = true;
    while ((blocks[count] = cairn_alloc(heap, 400)))
        count++;
    for (size_t i = 0; i < count; i += 2) {
        free_now(blocks[i]);
        memset(blocks[i], 0, 400);
    }
    for (size_t i = 0; i < count; i += 2)
        EXPECT(cairn_alloc(heap, 400));
}

TEST(the_check_notices_a_changed_tag_or_span_header)
{
    START();
    char *chunk = cairn_alloc(heap, 256);
    struct span *span = (struct span *)map_owner(&heap->map, chunk);
    uint16_t *tag = span_tag(span->tags, chunk);
    expect_guarded(&span->tags, sizeof span->tags);
    expect_guarded(&span->start, sizeof(char *));
    expect_guarded(&span->end, sizeof(char *));
    expect_guarded(tag - 1, sizeof *tag);
    expect_guarded(tag + 1, 4 * sizeof *tag); // those within the chunk, and the next run's
}
