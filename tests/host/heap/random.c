// Seeded random use against a model: a table of the live blocks and what each must contain.
#include <string.h>

#include "tests/host/heap/fixture.h"

enum {
    SLOTS = 400
};

static struct model {
    unsigned char *data;
    size_t size;
    size_t alignment;
    uint32_t flags;
    unsigned char fill;
} model[SLOTS];

static size_t random_size(void)
{
    static const size_t common[] = {16, 48, 400, 4096};

    if (test_random(2))
        return common[test_random(ARRAY_SIZE(common))];
    return test_random(2U << test_random(test_random(40) ? 12 : 19));
}

static uint32_t random_flags(void)
{
    static const uint32_t placements[] = {MALLOC_HARDWARE32, MALLOC_FLAGS_PHYSICAL,
                                          MALLOC_FLAGS_LOW1MEG, MALLOC_FLAGS_LOW16MEG};
    uint32_t clear = test_random(4) ? 0 : MALLOC_FLAGS_CLEAR;

    return clear | (test_random(12) ? 0 : placements[test_random(ARRAY_SIZE(placements))]);
}

// Takes `data` as the block's new address, of which the first `kept` bytes must have survived.
static void accept(struct model *block, unsigned char *data, size_t size, size_t kept)
{
    EXPECT_EQ((uintptr_t)data % max_size(block->alignment, 16), 0);
    EXPECT_EQ(pages_flags_at(data) & ~MALLOC_FLAGS_CLEAR, heap_kind(block->flags));
    EXPECT(cairn_usable_size(heap, data) >= size);
    EXPECT(is_filled(data, kept, block->fill));
    EXPECT(!(block->flags & MALLOC_FLAGS_CLEAR) || is_filled(data + kept, size - kept, 0));
    block->data = data;
    block->size = size;
    block->fill = (unsigned char)(1 + test_random(255));
    memset(data, block->fill, size);
}

static bool allocate(struct model *block)
{
    size_t size = random_size();

    block->flags = random_flags();
    block->alignment = test_random(10) ? 0 : (size_t)1 << test_random(17);
    void *data = block->flags || block->alignment
                     ? cairn_alloc_ex(heap, size, block->alignment, block->flags, NULL)
                     : cairn_alloc(heap, size);
    if (data)
        accept(block, data, size, 0);
    return data;
}

static bool resize(struct model *block)
{
    size_t size = 1 + random_size();
    void *data = cairn_realloc(heap, block->data, size);

    if (data)
        accept(block, data, size, min_size(size, block->size));
    return data;
}

static bool release(struct model *block)
{
    EXPECT(is_filled(block->data, block->size, block->fill));
    cairn_free(heap, block->data);
    block->data = NULL;
    return true;
}

// Returns the number of requests that failed. The invariants are checked at each step.
static size_t run(uint32_t seed, size_t steps)
{
    size_t failures = 0;

    test_seed(seed);
    memset(model, 0, sizeof model);
    for (size_t step = 0; step < steps; step++) {
        struct model *block = &model[test_random(SLOTS)];
        bool draining = step / 1000 % 2;
        if (block->data)
            failures += !(test_random(draining ? 8 : 2) ? release(block) : resize(block));
        else if (!draining || test_random(4) == 0)
            failures += !allocate(block);
        EXPECT(cairn_heap_check(heap));
    }
    for (size_t i = 0; i < SLOTS; i++) {
        if (model[i].data)
            release(&model[i]);
    }
    EXPECT_EQ(reports, 0);
    if (heap->source.config.mmap_resize || heap->quarantine)
        cairn_heap_trim(heap);
    expect_empty_heap();
    return failures;
}

TEST(random_use_with_best_fit)
{
    START(.fit = CAIRN_FIT_BEST);
    EXPECT_EQ(run(1, 5000), 0);
}

TEST(random_use_with_first_fit_and_no_slabs)
{
    START(.fit = CAIRN_FIT_FIRST, .no_slabs = true);
    EXPECT_EQ(run(2, 3000), 0);
}

TEST(random_use_of_a_large_first_bucket)
{
    START(.initial_size = 4 * MIB);
    EXPECT_EQ(run(3, 3000), 0);
}

TEST(random_use_with_buckets_that_grow_and_shrink)
{
    START(.mmap_resize = pages_mmap_resize);
    pages.gap = 40;
    EXPECT_EQ(run(4, 3000), 0);
}

TEST(random_use_in_checking_mode_gets_no_report)
{
    START(.checking = true, .limit = 2 * MIB);
    EXPECT(run(7, 1500) < 500);
}

TEST(random_use_against_the_limit)
{
    START(.limit = 256 * KIB, .mmap_resize = pages_mmap_resize);
    EXPECT(run(5, 5000) > 50);
    EXPECT(heap_stats().peak_held_bytes <= 256 * KIB);
}

TEST(random_use_survives_a_refusal_at_every_call_of_the_hooks)
{
    size_t refused = 0;

    do {
        START(.mmap_resize = pages_mmap_resize, .initial_size = 8 * KIB);
        pages.gap = 24;
        pages.refuse_call = pages.calls + ++refused;
        run(6, 250);
    } while (pages.calls >= pages.refuse_call);
    EXPECT(refused > 15);
}

TEST(creation_survives_a_refusal_at_every_call_of_the_hooks)
{
    struct cairn_config config = {
        .mmap = pages_mmap, .mmap_free = pages_mmap_free, .initial_size = 2 * MIB};
    size_t refused = 0;

    do {
        pages_reset();
        pages.refuse_call = ++refused;
        heap = cairn_heap_create(&config);
        // It tries again with less state, and gives back what the first try took.
        EXPECT(heap && cairn_heap_check(heap) &&
               heap_stats().held_bytes == pages.held * CAIRN_PAGE_SIZE);
    } while (pages.calls >= refused);
    EXPECT(refused > 4);
}
