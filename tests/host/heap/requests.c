// Requests at the edges, and the lock.
#include <string.h>

#include "tests/host/heap/fixture.h"

TEST(an_impossible_request_returns_null_and_changes_nothing)
{
    START(.limit = 64 * MIB);
    cairn_free(heap, cairn_alloc(heap, 16));
    struct cairn_stats before = heap_stats();

    for (size_t below = 0; below < 3 * MIB; below = below * 2 + 1) {
        EXPECT(!cairn_alloc(heap, SIZE_MAX - below));
        EXPECT(!cairn_alloc(heap, SIZE_MAX / 2 - below / 2));
        EXPECT(!cairn_alloc_ex(heap, SIZE_MAX - below, MIB, MALLOC_FLAGS_CLEAR, "huge"));
    }
    EXPECT(!cairn_calloc(heap, SIZE_MAX / 0x10000 + 1, 0x10001));
    EXPECT(!cairn_alloc(heap, 1024 * MIB));
    EXPECT(!cairn_alloc_ex(heap, 1, MIB + 1, 0, NULL));
    EXPECT(!cairn_alloc_ex(heap, 1, SIZE_MAX, 0, NULL));
    EXPECT(!cairn_alloc_ex(heap, 1, 0, MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_PHYSICAL, NULL));
    EXPECT(!cairn_alloc_ex(heap, 1, 0, 1U << 6, NULL));
    for (unsigned bit = 8; bit < 32; bit++)
        EXPECT(!cairn_alloc_ex(heap, 1, 0, 1U << bit, NULL));

    struct cairn_stats after = heap_stats();
    EXPECT(memcmp(&before, &after, sizeof before) == 0);
}

TEST(size_zero_gives_a_unique_block)
{
    START();
    void *first = cairn_alloc(heap, 0);
    void *second = cairn_calloc(heap, 0, 0);
    EXPECT(first && second && first != second);
    cairn_free(heap, first);
    cairn_free(heap, second);
    cairn_free(heap, NULL);
    EXPECT_EQ(reports, 0);
    expect_empty_heap();
}

TEST(clear_zeroes_fresh_and_reused_memory)
{
    START();
    for (size_t size = 1; size < 2 * MIB; size *= 3) {
        void *dirty = cairn_alloc(heap, size);
        memset(dirty, 0xFF, size);
        cairn_free(heap, dirty);
        EXPECT(is_filled(cairn_calloc(heap, size, 1), size, 0));
        EXPECT(is_filled(cairn_alloc_ex(heap, size, 8192, MALLOC_FLAGS_CLEAR, NULL), size, 0));
    }
}

static bool locked;
static size_t lock_count;

static void lock(void *context)
{
    EXPECT(context == &locked && !locked);
    locked = true;
    lock_count++;
}

static void unlock(void *context)
{
    EXPECT(context == &locked && locked);
    locked = false;
}

static void report_unlocked(const struct cairn_report *report, void *context)
{
    (void)report;
    EXPECT(context == &locked && !locked);
    reports++;
}

static void expect_lock_was_used(void)
{
    EXPECT(lock_count > 0 && !locked);
    lock_count = 0;
}

static void expect_locked(const struct cairn_part *part, void *context)
{
    (void)part;
    (void)context;
    EXPECT(heap_is_locked(heap));
}

TEST(assertions_can_tell_whether_the_lock_is_held)
{
    heap_start((struct cairn_config){.lock = lock, .unlock = unlock, .context = &locked});
    EXPECT(!heap_is_locked(heap));
    cairn_heap_walk(heap, expect_locked, NULL);
    cairn_free(heap, cairn_alloc(heap, 100));
    EXPECT(!heap_is_locked(heap));
}

TEST(every_call_takes_the_lock_and_releases_it)
{
    heap_start((struct cairn_config){
        .lock = lock, .unlock = unlock, .report = report_unlocked, .context = &locked});
    for (size_t size = 1; size < MIB; size *= 4) {
        void *block = cairn_alloc(heap, size);
        expect_lock_was_used();
        block = cairn_realloc(heap, block, 2 * size);
        expect_lock_was_used();
        cairn_free(heap, block);
        expect_lock_was_used();
        reports = 0;
        cairn_free(heap, block);
        expect_lock_was_used();
        EXPECT_EQ(reports, 1);
    }
    EXPECT(!cairn_alloc(heap, 1024 * MIB));
    expect_lock_was_used();
}
