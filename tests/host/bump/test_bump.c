// The bump allocator takes a range from the memory map and gives back what it did not use.
#include <string.h>

#include "lib/bits.h"
#include "mm/phys/bump.h"
#include "tests/harness/test.h"

static struct memory_map map;
static struct bump bump;

static void start_pc(uint64_t ram)
{
    memset(&map, 0, sizeof(map));
    memory_map_add(&map, 0, 640 * KIB, MEMORY_TYPE_USABLE);
    memory_map_add(&map, MIB, ram - MIB, MEMORY_TYPE_USABLE);
    memory_map_reserve(&map, MIB, MIB, "kernel");
}

static uint64_t free_pages(void)
{
    uint64_t pages = 0;
    for (struct phys_range range = {0}; memory_map_next_free(&map, PHYS_MAX, &range);)
        pages += phys_range_pages(range);
    return pages;
}

TEST(memory_comes_from_as_high_as_the_limit_allows)
{
    start_pc(PHYS_64GIB);
    EXPECT(bump_init(&bump, &map, 20 * MIB, PHYS_4GIB));
    EXPECT_EQ(bump_alloc(&bump, 1, 1), PHYS_4GIB - 20 * MIB);
}

TEST(a_module_at_the_top_of_a_small_machine_is_avoided)
{
    start_pc(4 * MIB);
    memory_map_reserve(&map, 3 * MIB, MIB - 8 * KIB, "module");
    EXPECT(bump_init(&bump, &map, 64 * KIB, PHYS_4GIB));
    EXPECT_EQ(bump_alloc(&bump, 1, 1), 3 * MIB - 64 * KIB);
}

TEST(too_little_ram_fails_and_reserves_nothing)
{
    start_pc(4 * MIB);
    uint64_t before = free_pages();
    EXPECT(!bump_init(&bump, &map, 2 * MIB + 1, PHYS_4GIB));
    EXPECT_EQ(bump_alloc(&bump, 1, 1), PHYS_NONE);
    EXPECT_EQ(free_pages(), before);
}

TEST(an_impossible_request_uses_nothing)
{
    start_pc(16 * MIB);
    EXPECT(bump_init(&bump, &map, PAGE_SIZE, PHYS_4GIB));
    EXPECT_EQ(bump_alloc(&bump, 0, 1), PHYS_NONE);
    EXPECT_EQ(bump_alloc(&bump, SIZE_MAX, 1), PHYS_NONE);
    EXPECT_EQ(bump_alloc(&bump, 1, 3), PHYS_NONE);
    EXPECT_EQ(bump_alloc(&bump, 1, SIZE_MAX / 2 + 1), PHYS_NONE);
    EXPECT_EQ(bump_alloc(&bump, PAGE_SIZE, PAGE_SIZE), 16 * MIB - PAGE_SIZE);
}

TEST(sealing_ends_allocation_and_gives_back_the_rest)
{
    start_pc(16 * MIB);
    uint64_t before = free_pages();
    EXPECT(bump_init(&bump, &map, 10 * PAGE_SIZE, PHYS_4GIB));
    EXPECT(bump_alloc(&bump, PAGE_SIZE + 1, 1) != PHYS_NONE);
    EXPECT_EQ(free_pages(), before - 10);

    bump_seal(&bump);
    EXPECT_EQ(free_pages(), before - 2);
    EXPECT_EQ(bump_alloc(&bump, 1, 1), PHYS_NONE);
}

TEST(sealing_an_unused_allocator_gives_back_everything)
{
    start_pc(16 * MIB);
    uint64_t before = free_pages();
    EXPECT(bump_init(&bump, &map, MIB, PHYS_4GIB));
    bump_seal(&bump);
    EXPECT_EQ(free_pages(), before);
}

TEST(random_requests_are_packed_aligned_and_inside_the_range)
{
    for (uint32_t seed = 1; seed <= 50; seed++) {
        test_seed(seed);
        start_pc(16 * MIB);
        EXPECT(bump_init(&bump, &map, 64 * KIB, PHYS_4GIB));
        uintptr_t next = 16 * MIB - 64 * KIB;
        for (int step = 0; step < 100; step++) {
            size_t size = 1 + test_random(2000);
            size_t alignment = (size_t)1 << test_random(13);
            uintptr_t start = align_up(next, alignment);
            bool fits = start + size <= 16 * MIB;
            EXPECT_EQ(bump_alloc(&bump, size, alignment), fits ? start : PHYS_NONE);
            next = fits ? start + size : next;
        }
    }
}
