// Random operations on an ID bitmap, against a model that tries every place.
#include <string.h>

#include "mm/phys/id_bitmap/id_bitmap.h"
#include "tests/harness/test.h"

enum {
    GRANULES = 1100, // enough for three levels of index
    MARKED = -1,
};

static struct id_bitmap bitmap;
static struct id_region region;
static uint32_t table[BYTE_MAP_SIZE(GRANULES) / sizeof(uint32_t)];
static int owner[GRANULES]; // 0 if free, MARKED, or one more than the allocation's first granule

static uint64_t address_of(int granule)
{
    return region.start + (uint64_t)granule * region.block_size;
}

static int random_below(int bound)
{
    return (int)test_random((uint32_t)bound);
}

static uint64_t random_size_of(int granules)
{
    return (uint64_t)granules * region.block_size - test_random(region.block_size);
}

static void set_owner(int first, int count, int id)
{
    for (int granule = first; granule < first + count; granule++)
        owner[granule] = id;
}

static int run_of(int first, int id)
{
    int end = first;
    while (end < GRANULES && owner[end] == id)
        end++;
    return end - first;
}

static uint64_t model_alloc(int count, uint64_t alignment, uint64_t limit)
{
    for (int first = 0; first + count <= GRANULES && address_of(first + count) <= limit; first++) {
        if (address_of(first) % alignment == 0 && run_of(first, 0) >= count) {
            set_owner(first, count, first + 1);
            return address_of(first);
        }
    }
    return ID_BITMAP_NONE;
}

static uint64_t random_limit(void)
{
    return address_of(random_below(2 * GRANULES)) - test_random(2);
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

// Usually the start of an allocation, but now and then any granule.
static int random_granule(void)
{
    int granule = random_below(GRANULES);
    return owner[granule] > 0 && test_random(4) != 0 ? owner[granule] - 1 : granule;
}

static void random_free(void)
{
    int granule = random_granule();
    bool valid = owner[granule] == granule + 1;
    EXPECT_EQ(id_bitmap_free(&bitmap, address_of(granule)) == ID_OK, valid);
    if (valid)
        set_owner(granule, run_of(granule, granule + 1), 0);
}

static void random_resize(void)
{
    int granule = random_granule();
    int count = 1 + random_below(40);
    int length = run_of(granule, granule + 1);
    bool possible = owner[granule] == granule + 1 && count <= length + run_of(granule + length, 0);
    EXPECT_EQ(id_bitmap_resize(&bitmap, address_of(granule), random_size_of(count)), possible);
    if (possible) {
        set_owner(granule, length, 0);
        set_owner(granule, count, granule + 1);
    }
}

static void random_mark(void)
{
    int count = 1 + random_below(8);
    int first = random_below(GRANULES - count + 1);
    uint8_t id = test_random(2) == 0 ? ID_FREE : UINT8_MAX;
    bool possible = true;
    for (int granule = first; granule < first + count; granule++)
        possible = possible && owner[granule] <= 0;
    EXPECT_EQ(id_bitmap_mark(&bitmap, address_of(first), random_size_of(count), id), possible);
    if (possible)
        set_owner(first, count, id == ID_FREE ? 0 : MARKED);
}

static void run_model(uint32_t seed, uint64_t start, uint32_t granule_size)
{
    static void (*const operations[])(void) = {random_alloc, random_alloc,  random_take,
                                               random_free,  random_resize, random_mark};
    test_seed(seed);
    memset(owner, 0, sizeof(owner));
    bitmap = (struct id_bitmap){0};
    EXPECT(id_bitmap_add_outside(&bitmap, &region, table, start, (uint64_t)GRANULES * granule_size,
                                 granule_size));
    for (int step = 0; step < 1200; step++) {
        operations[test_random(ARRAY_SIZE(operations))]();
        EXPECT(id_bitmap_check(&bitmap));
        for (int granule = 0; granule < GRANULES; granule++)
            EXPECT((region.ids.bytes[granule] == ID_FREE) == (owner[granule] == 0));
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

TEST(random_operations_on_granules_of_24_bytes_match_the_model)
{
    run_model(3, (1ULL << 40) + 8, 24);
}
