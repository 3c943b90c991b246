// Page sources that are small, full or awkward, as kernels have them.
#include <string.h>

#include "tests/host/heap/fixture.h"

static void *blocks[1024];

// Creates `heap`, with the default settings, over a source of `bytes`.
static void start_over(size_t bytes, size_t most_at_once)
{
    pages_reset();
    pages.arena = bytes / CAIRN_PAGE_SIZE;
    pages.most_at_once = most_at_once;
    heap =
        cairn_heap_create(&(struct cairn_config){.mmap = pages_mmap, .mmap_free = pages_mmap_free});
    EXPECT(heap);
    start_pages = pages.held;
}

TEST(a_freed_aligned_block_is_served_again_in_a_full_heap)
{
    for (size_t alignment = 128; alignment <= 64 * KIB; alignment *= 2) {
        start_over(MIB, 0);
        void *decoy = cairn_alloc_ex(heap, 512, 0, 0, "decoy");
        EXPECT(cairn_alloc_ex(heap, 64, 0, 0, "between"));
        void *ring = cairn_alloc_ex(heap, 512, alignment, 0, "ring");
        for (size_t size = 64 * KIB; size; size /= 2) {
            while (cairn_alloc(heap, size))
                continue;
        }
        cairn_free(heap, ring);
        cairn_free(heap, decoy);
        EXPECT(cairn_alloc_ex(heap, 512, alignment, 0, "ring"));
    }
}

// Returns the size that one block reaches, and adds what was copied on the way to `*copied`.
static size_t grow_block(size_t step, size_t most, size_t *copied)
{
    size_t size = 0;

    for (void *block = NULL, *grown;
         size < most && (grown = cairn_realloc(heap, block, size + step));
         block = grown, size += step)
        *copied += grown == block ? 0 : size;
    EXPECT(cairn_heap_check(heap));
    return size;
}

TEST(copying_is_linear_while_a_block_grows_in_small_steps)
{
    for (size_t gap = 0; gap < 2; gap++) {
        size_t copied = 0;
        start_over(64 * MIB, 0);
        pages.gap = gap;
        EXPECT_EQ(grow_block(64, 8 * MIB, &copied), 8 * MIB);
        EXPECT(copied < 5 * (8 * MIB));
    }
}

TEST(the_only_block_grows_to_most_of_its_arena)
{
    for (size_t arena = MIB; arena <= 16 * MIB; arena *= 4) {
        for (size_t step = 256; step <= 16 * KIB; step *= 4) {
            size_t copied = 0;
            start_over(arena, 0);
            EXPECT(grow_block(step, arena, &copied) >= arena / 1024 * (arena == MIB ? 700 : 600));
        }
    }
}

TEST(blocks_as_large_as_their_alignment_fill_most_of_an_arena)
{
    static const uint32_t flags[] = {0, MALLOC_FLAGS_CLEAR, MALLOC_HARDWARE32};

    for (size_t size = 512; size <= 4096; size *= 8) {
        for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
            size_t bytes = 0;
            start_over(4 * MIB, 0);
            for (void *block; (block = cairn_alloc_ex(heap, size, size, flags[i], NULL));
                 bytes += size)
                EXPECT_EQ((uintptr_t)block % size, 0);
            EXPECT(bytes >= 4 * MIB * 88 / 100);
            EXPECT(cairn_heap_check(heap));
        }
    }
}

TEST(an_aligned_slot_keeps_its_flags_and_its_slab_goes_back)
{
    struct cairn_block found;

    START();
    for (size_t i = 0; i < 100; i++)
        blocks[i] = cairn_alloc_ex(heap, 4096, 4096, MALLOC_HARDWARE32 | MALLOC_FLAGS_CLEAR, NULL);
    EXPECT(heap_stats().slabs > 0 && cairn_heap_find(heap, blocks[99], &found));
    EXPECT(found.alignment == 4096 && found.flags == (MALLOC_HARDWARE32 | MALLOC_FLAGS_CLEAR));
    blocks[99] = cairn_realloc(heap, blocks[99], 9000);
    EXPECT((uintptr_t)blocks[99] % 4096 == 0 && is_filled(blocks[99], 9000, 0));
    EXPECT(pages_flags_at(blocks[99]) & MALLOC_FLAGS_PHYSICAL);
    for (size_t i = 0; i < 100; i++)
        cairn_free(heap, blocks[i]);
    expect_empty_heap();
}

TEST(a_loop_over_a_few_large_buffers_soon_stops_mapping)
{
    for (size_t size = 30000; size < MIB; size *= 2) {
        for (size_t count = 1; count <= 4; count++) {
            start_over(64 * MIB, 0);
            for (size_t round = 0; round < 100; round++) {
                pages.calls = round == 10 ? 0 : pages.calls;
                for (size_t i = 0; i < count; i++)
                    blocks[i] = cairn_alloc(heap, size);
                for (size_t i = 0; i < count; i++)
                    cairn_free(heap, blocks[i]);
            }
            EXPECT_EQ(pages.calls, 0);
            cairn_heap_trim(heap);
            expect_empty_heap();
        }
    }
}

TEST(the_default_settings_give_a_heap_over_a_small_source)
{
    for (size_t bytes = 12 * KIB; bytes <= 96 * KIB; bytes += CAIRN_PAGE_SIZE) {
        start_over(bytes, 0);
        EXPECT(cairn_alloc(heap, 1000));
    }
}

TEST(single_scattered_pages_serve_blocks_up_to_3500_bytes)
{
    start_over(64 * MIB, 1);
    pages.gap = 37;
    for (size_t i = 0; i < 250; i++) {
        blocks[i] = cairn_alloc(heap, 3500 - i * 14);
        EXPECT(blocks[i]);
    }
    for (size_t i = 250; i < ARRAY_SIZE(blocks); i++)
        blocks[i] = memset(cairn_alloc(heap, 48), 1, 48);
    EXPECT(cairn_heap_check(heap) && !cairn_alloc(heap, 4000));
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
        cairn_free(heap, blocks[i]);
    expect_empty_heap();
}

TEST(mappings_that_touch_are_joined_and_each_goes_back_as_it_came)
{
    START(.no_slabs = true);
    for (size_t i = 0; i < 100; i++)
        blocks[i] = cairn_alloc(heap, 3000);
    EXPECT(heap_stats().buckets < pages.calls / 4);
    for (size_t i = 0; i < 100; i++)
        cairn_free(heap, blocks[i]);
    expect_empty_heap();
}
