// What the process holds of the system's memory.
#include <sys/mman.h>
#include <sys/resource.h>

#include "tests/preload/rules/support.h"
#include "tests/preload/usage.h"

// NOLINTBEGIN(clang-analyzer-unix.Malloc, bugprone-suspicious-realloc-usage)

// Returns the number of blocks, which stops short at the first failure.
static size_t allocate_and_free(size_t most_blocks, size_t size)
{
    void **list = NULL;
    size_t count = 0;

    for (void **block; count < most_blocks && (block = malloc(size)); count++) {
        *block = list;
        list = block;
    }
    while (list) {
        void **next = *list;
        free(list);
        list = next;
    }
    return count;
}

TEST(large_callocs_stay_untouched)
{
    size_t before = resident_bytes();

    EXPECT(calloc(512, MIB) && calloc(12, MIB) && calloc(12, MIB));
    EXPECT(resident_bytes() < before + 8 * MIB);
}

TEST(a_block_may_exceed_4_gib)
{
    if (sizeof(size_t) == 4)
        test_skip("the address space is 4 GiB");
    size_t size = 4100 * MIB;
    char *block = malloc(size);
    if (!block && errno == ENOMEM)
        test_skip("the system will not promise that much");
    EXPECT(block);
    block[size - 1] = 1;
    EXPECT(malloc_usable_size(block) >= size);
    free(block);
}

TEST(creeping_blocks_grow_without_being_copied)
{
    char *blocks[2] = {strdup("one"), strdup("two")};
    size_t before = resident_bytes();

    for (size_t size = MIB; size <= 128 * MIB; size += 64 * KIB) {
        blocks[0] = realloc(blocks[0], size);
        blocks[1] = realloc(blocks[1], size);
    }
    EXPECT_TEXT(blocks[0], "one");
    EXPECT_TEXT(blocks[1], "two");
    EXPECT(resident_bytes() < before + 64 * MIB); // a copy would touch all 256
}

TEST(freed_memory_goes_back_and_trim_returns_the_rest)
{
    size_t before = resident_bytes();

    EXPECT_EQ(allocate_and_free(100000, 1000), 100000);
    EXPECT(resident_bytes() < before + 24 * MIB);
    EXPECT_EQ(malloc_trim(0), 1);
    EXPECT(resident_bytes() < before + 10 * MIB);
}

TEST(trim_returns_the_pages_between_live_blocks)
{
    static char *blocks[1000];
    const size_t size = 30000;

    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
        blocks[i] = filled(malloc(size), 7, size);
    malloc_trim(0);
    size_t before = resident_bytes();
    for (size_t i = 1; i < ARRAY_SIZE(blocks); i += 2)
        free(blocks[i]);
    EXPECT_EQ(malloc_trim(0), 1);
    EXPECT(resident_bytes() < before - 10 * MIB);
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i += 2)
        EXPECT(is_filled(blocks[i], 7, size));
}

TEST(a_cycle_of_work_stops_faulting)
{
    for (int cycle = 0; cycle < 6; cycle++)
        allocate_and_free(10000, 4000);
    size_t before = page_faults();
    allocate_and_free(10000, 4000);
    EXPECT(page_faults() < before + 1000);
}

// Takes, fills and frees a buffer often enough for its pages to be retained.
static void cycle_buffer(size_t size)
{
    for (int round = 0; round < 3; round++)
        free(filled(malloc(size), 0xff, size));
}

TEST(calloc_clears_retained_pages)
{
    for (size_t size = 150 * KIB; size < 80 * MIB; size *= 3) {
        cycle_buffer(size);
        void *block = calloc(size, 1);
        EXPECT(block && is_filled(block, 0, size));
        free(block);
    }
}

TEST(a_sparse_calloc_does_not_make_retained_pages_resident)
{
    size_t before = resident_bytes();

    for (int round = 0; round < 4; round++)
        free(calloc(64, MIB));
    EXPECT(resident_bytes() < before + 8 * MIB);
}

TEST(retained_memory_is_bounded_and_trim_gives_it_up)
{
    size_t before = mapped_bytes();

    for (int cycle = 0; cycle < 5; cycle++)
        EXPECT_EQ(allocate_and_free(20, 20 * MIB), 20);
    EXPECT(mapped_bytes() > before + 48 * MIB);
    EXPECT(mapped_bytes() < before + 100 * MIB);
    EXPECT_EQ(malloc_trim(0), 1);
    EXPECT(mapped_bytes() < before + 4 * MIB);
}

TEST(more_holes_than_can_be_retained_are_all_given_back)
{
    static char *blocks[1500];
    size_t before = mapped_bytes();

    for (int cycle = 0; cycle < 3; cycle++) {
        for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
            blocks[i] = filled(memalign(2 * MIB, 1), (int)(i % 256), 4 * KIB);
        for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
            EXPECT(is_filled(blocks[i], (int)(i % 256), 4 * KIB));
            free(blocks[i]);
        }
    }
    malloc_trim(0);
    EXPECT(mapped_bytes() < before + 3 * MIB);
}

TEST(a_block_that_spans_several_mappings_can_grow)
{
    char *block = filled(malloc(40 * MIB), 7, 40 * MIB);

    // Linux splits a mapping where its properties change, and `mremap` cannot cross the split.
    EXPECT_EQ(madvise(block + MIB, MIB, MADV_DONTFORK), 0);
    block = realloc(block, 50 * MIB);
    EXPECT(block && is_filled(block, 7, 40 * MIB));
}

TEST(a_huge_block_that_shrinks_gives_its_end_back)
{
    void *block = filled(malloc(200 * MIB), 7, 2 * MIB);
    size_t before = mapped_bytes();

    EXPECT_PTR(realloc(block, 2 * MIB), block);
    EXPECT(is_filled(block, 7, 2 * MIB));
    EXPECT(mapped_bytes() <= before - 198 * MIB);
}

static void limit_address_space(size_t bytes)
{
    struct rlimit limit = {bytes, bytes};

    EXPECT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
    if (mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED)
        test_skip("the emulator ignores the limit");
}

TEST(retained_memory_is_given_up_before_a_request_fails)
{
    limit_address_space(mapped_bytes() + 64 * MIB);
    cycle_buffer(24 * MIB);
    free(filled(malloc(56 * MIB), 1, 1));

    void *block = malloc(30 * MIB);
    cycle_buffer(12 * MIB);
    EXPECT(realloc(block, 56 * MIB));
}

TEST(exhaustion_sets_enomem_and_passes)
{
    limit_address_space(256 * MIB);
    errno = 0;
    EXPECT(allocate_and_free(SIZE_MAX, 60000) > 1000);
    EXPECT_EQ(errno, ENOMEM);
    EXPECT(malloc(64 * MIB));
}

// NOLINTEND(clang-analyzer-unix.Malloc, bugprone-suspicious-realloc-usage)
