// Seeded random calls, against a model that knows only the live blocks. Since a search merges all
// the free chunks that it passes, the gaps between blocks decide the address of every answer.
#include "lib/bits.h"
#include "tests/host/pool/fixture.h"

#include <string.h>

#define REGIONS       5
#define REGION_GRAINS 96
#define SEEDS         20
#define STEPS         3000

// A block is recorded at the grain of its header.
struct model_block {
    pool_owner owner;
    size_t grains; // with the header
    uint8_t fill;
};

struct region {
    struct pool header;
    bool added;
    pool_id id; // the last that it had
    struct model_block blocks[REGION_GRAINS];
};

// Two of these owners hash to the same group.
static const pool_owner owners[] = {1, 2, 3, 1 + POOL_OWNER_GROUPS, POOL_OWNER_KERNEL};
static struct region regions[REGIONS];
static pool_id newest_id;

static pool_owner any_owner(void)
{
    return owners[test_random(ARRAY_SIZE(owners))];
}

static struct chunk *header_at(const struct region *region, size_t grain)
{
    return (struct chunk *)region->header.p_base + grain;
}

static size_t bytes_of(const struct model_block *block)
{
    return (block->grains - 1) * POOL_GRAIN;
}

// Returns the first block at `grain` or above, or REGION_GRAINS.
static size_t next_block(const struct region *region, size_t grain)
{
    while (grain < REGION_GRAINS && region->blocks[grain].owner == POOL_OWNER_NONE)
        grain++;
    return grain;
}

// Returns the header's grain for a new block of `grains`, or REGION_GRAINS if no gap holds it.
static size_t place_in(const struct region *region, size_t grains)
{
    for (size_t start = 0;;) {
        size_t end = next_block(region, start);
        if (end - start >= grains)
            return end - grains;
        if (end == REGION_GRAINS)
            return REGION_GRAINS;
        start = end + region->blocks[end].grains;
    }
}

static struct region *region_for(size_t grains)
{
    struct region *best = NULL;
    for (struct region *region = regions; region < regions + REGIONS; region++) {
        if (!region->added || place_in(region, grains) == REGION_GRAINS)
            continue;
        if (!best || region->header.p_pri > best->header.p_pri ||
            (region->header.p_pri == best->header.p_pri && region->id < best->id))
            best = region;
    }
    return best;
}

static void fill(struct region *region, size_t grain)
{
    struct model_block *block = &region->blocks[grain];
    block->fill = (uint8_t)test_random(256);
    memset(header_at(region, grain + 1), block->fill, bytes_of(block));
}

static enum pool_result get_in_two_steps(struct pool_vector *pools, size_t size, pool_owner owner,
                                         void **block)
{
    struct chunk *chunk;
    enum pool_result result = pool_find_free_chunk(pools, size, &chunk);
    return result == POOL_OK ? pool_split_chunk(pools, chunk, size, owner, block) : result;
}

static void allocate(void)
{
    size_t size = test_random(test_random(8) == 0 ? 2000 : 130);
    size_t grains = 1 + (max_size(size, 1) + POOL_GRAIN - 1) / POOL_GRAIN;
    pool_owner owner = any_owner();
    struct region *region = region_for(grains);
    void *block = NULL;
    EXPECT_EQ((test_random(2) ? pool_getmem : get_in_two_steps)(vector, size, owner, &block),
              region ? POOL_OK : POOL_NO_CHUNK);
    if (!region)
        return;
    size_t grain = place_in(region, grains);
    EXPECT_PTR(block, header_at(region, grain + 1));
    region->blocks[grain] = (struct model_block){.owner = owner, .grains = grains};
    fill(region, grain);
}

static enum pool_result result_of_freeing(const struct region *region, size_t grain)
{
    if (!region->added)
        return POOL_FOREIGN;
    for (size_t start = 0; start <= grain; start++)
        if (grain < start + region->blocks[start].grains)
            return grain == start ? POOL_OK : POOL_INTERIOR;
    return POOL_ALREADY_FREE;
}

static void free_at(struct region *region, size_t grain)
{
    if (grain == REGION_GRAINS)
        return;
    enum pool_result expected = result_of_freeing(region, grain);
    EXPECT_EQ(pool_freemem(vector, header_at(region, grain + 1)), expected);
    if (expected == POOL_OK)
        region->blocks[grain] = (struct model_block){0};
}

static void coalesce_with_next(struct region *region, size_t first)
{
    size_t second = first < REGION_GRAINS ? next_block(region, first + 1) : REGION_GRAINS;
    if (second == REGION_GRAINS)
        return;
    struct model_block *a = &region->blocks[first];
    struct model_block *b = &region->blocks[second];
    enum pool_result expected = first + a->grains == second ? POOL_OK : POOL_NOT_ADJACENT;
    if (a->owner != b->owner)
        expected = POOL_OWNERS_DIFFER;
    EXPECT_EQ(pool_coalesce(vector, header_at(region, first), header_at(region, second)), expected);
    if (expected == POOL_OK) {
        a->grains += b->grains;
        *b = (struct model_block){0};
        fill(region, first);
    }
}

static void forget_block(void *block, size_t size, void *owner)
{
    size_t grain = (size_t)((uint8_t *)block - fixture.arena) / POOL_GRAIN - 1;
    struct model_block *known = &regions[grain / REGION_GRAINS].blocks[grain % REGION_GRAINS];
    EXPECT_EQ(known->owner, *(pool_owner *)owner);
    EXPECT_EQ(size, bytes_of(known));
    *known = (struct model_block){0};
}

static void reclaim(pool_owner owner)
{
    EXPECT_EQ(pool_reclaim(vector, owner, forget_block, &owner), POOL_OK);
    EXPECT_EQ(pool_usage_of(vector, owner).chunks, 0);
}

static void add_region(struct region *region)
{
    struct pool header = region->header;
    header.p_pri = (int32_t)test_random(3) - 1;
    EXPECT_EQ(pool_add(vector, &header, &region->id), region->added ? POOL_OVERLAP : POOL_OK);
    if (region->added)
        return;
    EXPECT(region->id > newest_id);
    newest_id = region->id;
    region->header = header;
    region->added = true;
}

static void remove_region(struct region *region)
{
    bool in_use = next_block(region, 0) != REGION_GRAINS;
    enum pool_result if_added = in_use ? POOL_IN_USE : POOL_OK;
    EXPECT_EQ(pool_remove(vector, region->id), region->added ? if_added : POOL_INVALID_ID);
    region->added = in_use;
}

// Expects each block of `owner` to be intact, and adds them to `usage`.
static void check_blocks(const struct region *region, pool_owner owner, struct pool_usage *usage)
{
    for (size_t grain = 0; grain < REGION_GRAINS; grain++) {
        const struct model_block *block = &region->blocks[grain];
        if (block->owner != owner)
            continue;
        const uint8_t *bytes = (const uint8_t *)header_at(region, grain + 1);
        EXPECT(bytes[0] == block->fill && memcmp(bytes, bytes + 1, bytes_of(block) - 1) == 0);
        EXPECT_EQ(header_at(region, grain)->c_owner, owner);
        usage->chunks++;
        usage->bytes += bytes_of(block);
    }
}

static void check(void)
{
    EXPECT(pool_check(vector));
    for (size_t i = 0; i < ARRAY_SIZE(owners); i++) {
        struct pool_usage expected = {0};
        for (size_t j = 0; j < REGIONS; j++)
            check_blocks(&regions[j], owners[i], &expected);
        struct pool_usage usage = pool_usage_of(vector, owners[i]);
        EXPECT_EQ(usage.chunks, expected.chunks);
        EXPECT_EQ(usage.bytes, expected.bytes);
    }
}

static void step(void)
{
    struct region *region = &regions[test_random(REGIONS)];
    size_t grain = test_random(REGION_GRAINS);
    uint32_t percent = test_random(100);
    if (percent < 40)
        allocate();
    else if (percent < 70)
        free_at(region, next_block(region, grain));
    else if (percent < 80)
        free_at(region, grain);
    else if (percent < 88)
        coalesce_with_next(region, next_block(region, grain));
    else if (percent < 90)
        reclaim(any_owner());
    else if (percent < 95)
        add_region(region);
    else
        remove_region(region);
}

TEST(random_calls_match_the_model_and_lose_nothing)
{
    for (uint32_t seed = 1; seed <= SEEDS; seed++) {
        test_seed(seed);
        reset();
        newest_id = 0;
        for (size_t i = 0; i < REGIONS; i++)
            regions[i] = (struct region){.header = next_region(REGION_GRAINS * POOL_GRAIN)};
        for (size_t i = 0; i < STEPS; i++) {
            step();
            check();
        }
        for (size_t i = 0; i < ARRAY_SIZE(owners); i++)
            reclaim(owners[i]);
        for (size_t i = 0; i < vector->count; i++)
            EXPECT_EQ(pool_get_stats(&vector->entries[i]).largest_free,
                      (REGION_GRAINS - 1) * POOL_GRAIN);
    }
}
