// The region allocator's rules, one at a time.
#include "lib/bits.h"
#include "mm/region/region.h"
#include "tests/harness/test.h"

#include <stdlib.h>
#include <string.h>

static _Alignas(4096) uint8_t memory[16384];
static uint8_t snapshot[sizeof(memory)];

static struct region *fresh_region(void)
{
    return region_create(memory, sizeof(memory));
}

static uint8_t *take(struct region *region, size_t size)
{
    uint8_t *block = region_alloc(region, size, 0);
    EXPECT(block != NULL);
    return block;
}

static void give(struct region *region, void *block)
{
    EXPECT_EQ(region_free(region, block), REGION_FREED);
}

static void expect_refusal(struct region *region, void *block, enum region_result reason)
{
    memcpy(snapshot, memory, sizeof(memory));
    EXPECT_EQ(region_free(region, block), reason);
    EXPECT(memcmp(snapshot, memory, sizeof(memory)) == 0);
}

TEST(null_tiny_and_wrapping_regions_are_refused)
{
    EXPECT_PTR(region_create(NULL, 4096), NULL);
    EXPECT_PTR(region_create(memory, 0), NULL);
    EXPECT_PTR(region_create(memory, 32), NULL);
    EXPECT_PTR(region_create(memory, SIZE_MAX), NULL);
}

TEST(a_region_of_any_size_and_offset_stays_within_its_bytes)
{
    for (size_t offset = 0; offset < 16; offset++) {
        for (size_t size = 1; size < 600; size++) {
            uint8_t *buffer = malloc(offset + size); // the sanitizer guards its end
            struct region *region = region_create(buffer + offset, size);
            EXPECT(region != NULL || size < 96);
            if (region != NULL) {
                size_t room = region_get_stats(region).largest_free;
                uint8_t *block = take(region, room);
                EXPECT((uintptr_t)block % 16 == 0 && room + 112 >= size);
                memset(block, 0xFF, room);
                give(region, block);
                EXPECT_PTR(region_find_damage(region), NULL);
            }
            free(buffer);
        }
    }
}

TEST(impossible_requests_give_null_and_change_nothing)
{
    struct region *region = fresh_region();
    memcpy(snapshot, memory, sizeof(memory));
    EXPECT_PTR(region_alloc(region, SIZE_MAX, 0), NULL);
    EXPECT_PTR(region_alloc(region, SIZE_MAX - 15, 0), NULL);
    EXPECT_PTR(region_alloc(region, region_get_stats(region).largest_free + 1, 0), NULL);
    EXPECT_PTR(region_alloc(region, 1, SIZE_MAX), NULL);
    EXPECT(memcmp(snapshot, memory, sizeof(memory)) == 0);
}

TEST(size_zero_gives_unique_blocks)
{
    struct region *region = fresh_region();
    uint8_t *first = take(region, 0);
    EXPECT(take(region, 0) != first);
}

TEST(alignment_is_rounded_up_to_a_power_of_two)
{
    uint8_t *block = region_alloc(fresh_region(), 1, 3000);
    EXPECT_PTR(block, memory + 4096);
}

TEST(free_merges_both_neighbours)
{
    struct region *region = fresh_region();
    uint8_t *blocks[] = {take(region, 40), take(region, 40), take(region, 40), take(region, 40)};
    give(region, blocks[0]);
    give(region, blocks[2]);
    EXPECT_EQ(region_get_stats(region).free_chunks, 3);
    give(region, blocks[1]);
    EXPECT_EQ(region_get_stats(region).free_chunks, 2);
    EXPECT_PTR(take(region, 136), blocks[0]);
}

TEST(a_small_hole_is_preferred_to_an_earlier_large_one)
{
    struct region *region = fresh_region();
    uint8_t *blocks[] = {take(region, 900), take(region, 1), take(region, 40), take(region, 1)};
    give(region, blocks[2]);
    give(region, blocks[0]);
    EXPECT_PTR(take(region, 40), blocks[2]);
}

TEST(the_only_fit_is_found_at_the_end_of_a_long_list)
{
    struct region *region = fresh_region();
    uint8_t *holes[30];
    for (size_t i = 0; i < ARRAY_SIZE(holes); i++) {
        holes[i] = take(region, i == 0 ? 100 : 56);
        take(region, 1);
    }
    take(region, region_get_stats(region).largest_free);
    for (size_t i = 0; i < ARRAY_SIZE(holes); i++)
        give(region, holes[i]);
    EXPECT_PTR(take(region, 100), holes[0]);
}

TEST(a_second_free_is_named_even_after_a_merge)
{
    struct region *region = fresh_region();
    uint8_t *blocks[] = {take(region, 40), take(region, 40)};
    give(region, blocks[0]);
    give(region, blocks[1]);
    expect_refusal(region, blocks[0], REGION_DOUBLE_FREE);
    expect_refusal(region, blocks[1], REGION_DOUBLE_FREE);
}

TEST(an_interior_pointer_is_refused_even_behind_a_copied_header)
{
    struct region *region = fresh_region();
    uint8_t *block = take(region, 200);
    memcpy(block + 8, block - 8, 8);
    expect_refusal(region, block + 16, REGION_INTERIOR);
    expect_refusal(region, block + 1, REGION_INTERIOR);
}

TEST(pointers_that_were_never_handed_out_are_foreign)
{
    struct region *region = fresh_region();
    expect_refusal(region, snapshot, REGION_FOREIGN);
    expect_refusal(region, memory, REGION_FOREIGN);
    expect_refusal(region, memory + 8192, REGION_FOREIGN);
    expect_refusal(region, memory + sizeof(memory), REGION_FOREIGN);
}

TEST(a_write_to_freed_memory_is_found_at_its_address)
{
    struct region *region = fresh_region();
    uint8_t *block = take(region, 100);
    give(region, block);
    EXPECT_EQ(block[50], REGION_POISON);
    block[50] = 0;
    EXPECT_PTR(region_find_damage(region), block + 50);
}

TEST(an_overrun_is_found_and_its_block_is_not_freed)
{
    struct region *region = fresh_region();
    uint8_t *block = take(region, 24);
    memset(block, 'x', 32);
    EXPECT_PTR(region_find_damage(region), block);
    expect_refusal(region, block, REGION_DAMAGED);
}

TEST(a_link_that_leads_to_a_live_block_never_hands_it_out)
{
    for (uint32_t link = 0; link < 16; link++) {
        struct region *region = fresh_region();
        uint8_t *freed = take(region, 56);
        uint8_t *live = memset(take(region, 104), 0, 104);
        take(region, 8);
        give(region, freed);
        memcpy(freed, &link, sizeof(link));
        EXPECT(take(region, 104) > live);
    }
}

TEST(overwritten_links_are_never_followed)
{
    struct region *region = fresh_region();
    uint8_t *blocks[] = {take(region, 24), take(region, 24)};
    give(region, blocks[0]);
    memset(blocks[0], 'x', 8);
    EXPECT_PTR(region_find_damage(region), blocks[0]);
    expect_refusal(region, blocks[1], REGION_DAMAGED);
    EXPECT(take(region, 24) > blocks[1]);
}
