// The tracker's tables, against plain arrays.
#include <stdlib.h>

#include "arch/x86/page.h"
#include "lib/bits.h"
#include "mm/track/depot.h"
#include "mm/track/queue.h"
#include "mm/track/table.h"
#include "tests/harness/test.h"

#define SEEDS  4
#define STEPS  20000
#define SLOTS  512
#define STRIDE 16

static size_t pages_held;
static size_t page_limit;

static void *take_page(void)
{
    if (pages_held == page_limit)
        return NULL;
    pages_held++;
    return aligned_alloc(PAGE_SIZE, PAGE_SIZE);
}

static void give_page(void *page)
{
    pages_held--;
    free(page);
}

static struct cells cells_for_entries(size_t most_pages)
{
    page_limit = most_pages;
    return (struct cells){
        .size = sizeof(struct depot_entry), .take_page = take_page, .give_page = give_page};
}

static struct table_node nodes[SLOTS];
static bool present[SLOTS];

static struct table_node *first_present(int from, int step)
{
    for (int i = from; i >= 0 && i < SLOTS; i += step) {
        if (present[i])
            return &nodes[i];
    }
    return NULL;
}

static void toggle(struct table *table, size_t slot)
{
    struct table_node twin = {.address = slot * STRIDE};
    if (present[slot]) {
        EXPECT_PTR(table_insert(table, &twin), &nodes[slot]);
        table_remove(table, &nodes[slot]);
    } else {
        nodes[slot] = twin;
        EXPECT_PTR(table_insert(table, &nodes[slot]), NULL);
    }
    present[slot] = !present[slot];
}

TEST(table_finds_what_a_sorted_array_would)
{
    struct table table = {0};
    for (uint32_t seed = 1; seed <= SEEDS; seed++) {
        test_seed(seed);
        for (size_t step = 0; step < STEPS; step++) {
            toggle(&table, test_random(SLOTS));
            uint32_t address = test_random(SLOTS * STRIDE);
            int slot = (int)(address / STRIDE);
            bool exact = address % STRIDE == 0 && present[slot];
            EXPECT_PTR(table_at(&table, address), exact ? &nodes[slot] : NULL);
            EXPECT_PTR(table_at_or_below(&table, address), first_present(slot, -1));
            EXPECT_PTR(table_above(&table, address), first_present(slot + 1, 1));
        }
    }
}

static size_t depth_of(const struct table *table, uintptr_t address)
{
    size_t depth = 1;
    for (const struct table_node *node = table->root; node->address != address; depth++)
        node = address < node->address ? node->lower : node->higher;
    return depth;
}

TEST(table_stays_shallow_for_evenly_spaced_addresses)
{
    static struct table_node many[1U << 15];
    static const size_t strides[] = {16, 48, 64, 4096, 12288};
    for (size_t s = 0; s < ARRAY_SIZE(strides); s++) {
        struct table table = {0};
        for (size_t i = 0; i < ARRAY_SIZE(many); i++) {
            many[i].address = 0xC0800000U + i * strides[s];
            table_insert(&table, &many[i]);
        }
        for (size_t i = 0; i < ARRAY_SIZE(many); i++)
            EXPECT(depth_of(&table, many[i].address) <= 60); // 4 times a perfect tree's
    }
}

TEST(depot_shares_equal_values_and_gives_every_page_back)
{
    static struct depot depot;
    static const struct depot_value *held[SLOTS * 8];
    struct cells cells = cells_for_entries(SIZE_MAX);
    depot.cells = &cells;
    test_seed(1);
    for (size_t step = 0; step < STEPS; step++) {
        uint32_t slot = test_random(ARRAY_SIZE(held));
        struct depot_value value = {0};
        value.words[slot / 2 % DEPOT_WORDS] = slot / 2 + 1; // the same for a slot and its partner
        if (held[slot]) {
            EXPECT(__builtin_memcmp(held[slot], &value, sizeof(value)) == 0);
            depot_drop(&depot, held[slot]);
            held[slot] = NULL;
        } else {
            held[slot] = depot_hold(&depot, &value);
            EXPECT(held[slot] && (!held[slot ^ 1] || held[slot ^ 1] == held[slot]));
        }
    }
    for (size_t slot = 0; slot < ARRAY_SIZE(held); slot++)
        depot_drop(&depot, held[slot]);
    EXPECT_EQ(pages_held, 1);
    cells_trim(&cells);
    EXPECT_EQ(pages_held, 0);
}

TEST(depot_without_memory_still_serves_the_values_that_it_has)
{
    static struct depot depot;
    static const struct depot_value *held[PAGE_SIZE / sizeof(struct depot_entry) + 1];
    struct cells cells = cells_for_entries(1);
    depot.cells = &cells;
    uint32_t count = 0;
    while ((held[count] = depot_hold(&depot, &(struct depot_value){{count}})))
        count++;
    EXPECT(count > 0);
    EXPECT_PTR(depot_hold(&depot, &(struct depot_value){{0}}), held[0]);
    depot_drop(&depot, held[0]);
    while (count > 0)
        depot_drop(&depot, held[--count]);
    cells_trim(&cells);
    EXPECT_EQ(pages_held, 0);
}

TEST(queue_sheds_its_oldest_but_keeps_its_newest)
{
    struct queue queue = {0};
    struct queue_node queued[3];
    for (size_t i = 0; i < ARRAY_SIZE(queued); i++)
        queue_add(&queue, &queued[i], 10);
    EXPECT_PTR(queue_excess(&queue, 30), NULL);
    EXPECT_PTR(queue_excess(&queue, 29), &queued[0]);
    queue_remove(&queue, &queued[1], 10);
    EXPECT_PTR(queue_excess(&queue, 20), NULL);
    queue_remove(&queue, &queued[0], 10);
    EXPECT_PTR(queue_excess(&queue, 1), NULL);
    EXPECT_PTR(queue_excess(&queue, 0), &queued[2]);
    queue_remove(&queue, &queued[2], 10);
    EXPECT_PTR(queue_excess(&queue, 0), NULL);
}
