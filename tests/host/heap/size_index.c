// The size index against a plain array.
#include "mm/heap/size_index.h"
#include "tests/harness/test.h"

enum {
    NODES = 200
};

static struct size_node nodes[NODES];
static uint32_t keys[NODES]; // 0 for a node that is not in the index

static uint32_t random_key(void)
{
    return 1 + test_random(1U << test_random(SIZE_INDEX_LEVELS) >> test_random(2) * 16 | 7);
}

static void expect_same_answers(const struct size_index *index, uint32_t key)
{
    uint32_t largest = 0;
    uint32_t best = 0;

    for (size_t i = 0; i < NODES; i++) {
        largest = keys[i] > largest ? keys[i] : largest;
        best = keys[i] >= key && (!best || keys[i] < best) ? keys[i] : best;
    }
    const struct size_node *found_best = size_index_best(index, key);
    const struct size_node *found_first = size_index_first(index, key);
    EXPECT_EQ(size_index_largest(index), largest);
    EXPECT_EQ(found_best ? keys[found_best - nodes] : 0, best);
    EXPECT(best ? found_first && keys[found_first - nodes] >= key : !found_first);
}

TEST(the_size_index_agrees_with_a_plain_array)
{
    struct size_index index = {0};

    test_seed(1);
    for (size_t step = 0; step < 30000; step++) {
        size_t i = test_random(NODES);
        uint32_t key = keys[i] && test_random(2) ? 0 : random_key();
        if (!keys[i])
            size_index_insert(&index, &nodes[i], key);
        else if (key)
            size_index_move(&index, &nodes[i], &nodes[i], key);
        else
            size_index_remove(&index, &nodes[i]);
        keys[i] = key;
        expect_same_answers(&index, random_key());
    }
}
