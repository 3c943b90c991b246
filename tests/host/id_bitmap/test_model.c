// Random operations on an ID bitmap, against a model that tries every place.
#include <string.h>

#include "mm/phys/id_bitmap/id_bitmap.h"
#include "tests/harness/test.h"

enum {
    BLOCKS = 1100, // enough for three levels of index
    MARKED = -1,
};

static struct id_bitmap bitmap;
static struct id_region region;
static uint32_t table[BYTE_MAP_SIZE(BLOCKS) / sizeof(uint32_t)];
static int owner[BLOCKS]; // 0 if free, MARKED, or one more than the allocation's first block

static uint64_t address_of(int block)
{
    return region.start + (uint64_t)block * region.block_size;
}

static int random_below(int bound)
{
    return (int)test_random((uint32_t)bound);
}

static uint64_t random_size_of(int blocks)
{
    return (uint64_t)blocks * region.block_size - test_random(region.block_size);
}

static void set_owner(int first, int count, int id)
{
    for (int block = first; block < first + count; block++)
        owner[block] = id;
}

static int run_of(int first, int id)
{
    int end = first;
    while (end < BLOCKS && owner[end] == id)
        end++;
    return end - first;
}

static uint64_t model_alloc(int count, uint64_t alignment, uint64_t limit)
{
    for (int first = 0; first + count <= BLOCKS && address_of(first + count) <= limit; first++) {
        if (address_of(first) % alignment == 0 && run_of(first, 0) >= count) {
            set_owner(first, count, first + 1);
            return address_of(first);
        }
    }
    return ID_BITMAP_NONE;
}

static uint64_t random_limit(void)
{
    return address_of(random_below(2 * BLOCKS)) - test_random(2);
}

static void random_alloc(void)
{
    int count = 1 + random_below(test_random(4) == 0 ? 100 : 6);
    uint64_t alignment = 1ULL << test_random(test_random(2) == 0 ? 16 : 1);
    uint64_t limit = random_limit();
    EXPECT_EQ(id_bitmap_alloc_bounded(&bitmap, random_size_of(count), alignment, limit),
              model_alloc(count, alignment, limit));
}

static void random_take(void)
{
    uint64_t limit = random_limit();
    EXPECT_EQ(id_bitmap_take(&bitmap, limit), model_alloc(1, 1, limit));
}

// Usually the start of an allocation, but now and then any block.
static int random_block(void)
{
    int block = random_below(BLOCKS);
    return owner[block] > 0 && test_random(4) != 0 ? owner[block] - 1 : block;
}

static void random_free(void)
{
    int block = random_block();
    bool valid = owner[block] == block + 1;
    EXPECT_EQ(id_bitmap_free(&bitmap, address_of(block)) == ID_OK, valid);
    if (valid)
        set_owner(block, run_of(block, block + 1), 0);
}

static void random_resize(void)
{
    int block = random_block();
    int count = 1 + random_below(40);
    int length = run_of(block, block + 1);
    bool possible = owner[block] == block + 1 && count <= length + run_of(block + length, 0);
    EXPECT_EQ(id_bitmap_resize(&bitmap, address_of(block), random_size_of(count)), possible);
    if (possible) {
        set_owner(block, length, 0);
        set_owner(block, count, block + 1);
    }
}

static void random_mark(void)
{
    int count = 1 + random_below(8);
    int first = random_below(BLOCKS - count + 1);
    uint8_t id = test_random(2) == 0 ? ID_FREE : UINT8_MAX;
    bool possible = true;
    for (int block = first; block < first + count; block++)
        possible = possible && owner[block] <= 0;
    EXPECT_EQ(id_bitmap_mark(&bitmap, address_of(first), random_size_of(count), id), possible);
    if (possible)
        set_owner(first, count, id == ID_FREE ? 0 : MARKED);
}

static void run_model(uint32_t seed, uint64_t start, uint32_t block_size)
{
    static void (*const operations[])(void) = {random_alloc, random_alloc,  random_take,
                                               random_free,  random_resize, random_mark};
    test_seed(seed);
    memset(owner, 0, sizeof(owner));
    bitmap = (struct id_bitmap){0};
    EXPECT(id_bitmap_add_outside(&bitmap, &region, table, start, (uint64_t)BLOCKS * block_size,
                                 block_size));
    for (int step = 0; step < 1200; step++) {
        operations[test_random(ARRAY_SIZE(operations))]();
        EXPECT(id_bitmap_check(&bitmap));
        for (int block = 0; block < BLOCKS; block++)
            EXPECT((region.ids.bytes[block] == ID_FREE) == (owner[block] == 0));
    }
}

TEST(random_operations_on_pages_across_4_gib_match_the_model)
{
    run_model(1, (1ULL << 32) - 0x7000, 4096);
}

TEST(random_operations_on_single_bytes_match_the_model)
{
    run_model(2, 3, 1);
}

TEST(random_operations_on_blocks_of_24_bytes_match_the_model)
{
    run_model(3, (1ULL << 40) + 8, 24);
}
