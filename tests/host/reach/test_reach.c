// The search for lost blocks: its rules, and random graphs against their transitive closure.
#include <string.h>

#include "lib/bits.h"
#include "mm/track/reach.h"
#include "tests/harness/test.h"

#define WORD        sizeof(uintptr_t)
#define LONG_LIST   100000
#define GRAPH_NODES 24
#define GRAPH_EDGES 4
#define DOUBTFUL    15 // the index of a word whose address is doubtful
#define GRAPHS      2000

static uintptr_t memory[2 * LONG_LIST];
static bool poisoned[ARRAY_SIZE(memory)];
static struct reach_block blocks[LONG_LIST]; // by rising start
static struct reach_mark marks[LONG_LIST];
static size_t count;

static size_t count_at_or_below(uintptr_t address)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;
        if (blocks[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool holding(uintptr_t address, struct reach_block *block)
{
    for (size_t i = count_at_or_below(address); i-- > 0;) {
        *block = blocks[i];
        if (address == block->start || address - block->start < block->size)
            return true;
    }
    return false;
}

static bool above(uintptr_t address, struct reach_block *block)
{
    size_t index = count_at_or_below(address);
    if (index < count)
        *block = blocks[index];
    return index < count;
}

static size_t unpoisoned_length(uintptr_t start, size_t size)
{
    size_t length = 0;
    while (length < size && !poisoned[(start + length - (uintptr_t)memory) / WORD])
        length++;
    return length;
}

static bool is_doubtful(uintptr_t value)
{
    return value == (uintptr_t)&memory[DOUBTFUL];
}

static const struct reach_space space = {holding, above, unpoisoned_length, is_doubtful};

static uintptr_t at(size_t word)
{
    return (uintptr_t)&memory[word];
}

static void start_afresh(size_t words)
{
    memset(memory, 0, words * WORD);
    memset(poisoned, 0, words);
    count = 0;
}

static void add_block(size_t word, size_t words)
{
    blocks[count] = (struct reach_block){at(word), words * WORD, &marks[count]};
    count++;
}

// The roots are the first words of the memory.
static void search(size_t root_words)
{
    struct reach reach;
    reach_begin(&reach, &space);
    reach_from_range(&reach, at(0), root_words * WORD);
    reach_end(&reach);
}

// A letter for each block: Kept, Lost, or lost Indirectly.
static const char *verdicts(size_t root_words)
{
    static char text[GRAPH_NODES + 1];
    search(root_words);
    for (size_t i = 0; i < count; i++)
        text[i] = "KLI???"[marks[i].state];
    text[count] = '\0';
    return text;
}

TEST(a_pointer_keeps_a_block_from_its_first_byte_to_its_last)
{
    start_afresh(32);
    for (size_t i = 0; i < 4; i++)
        add_block(8 + 4 * i, 2);
    memory[0] = at(8) - 1;
    memory[1] = at(12);
    memory[2] = at(18) - 1;
    memory[3] = at(22);
    EXPECT_TEXT(verdicts(4), "LKKL");
}

TEST(an_empty_block_is_kept_by_its_address)
{
    start_afresh(16);
    add_block(4, 0);
    add_block(8, 0);
    memory[0] = at(8);
    EXPECT_TEXT(verdicts(1), "LK");
}

TEST(an_unaligned_pointer_counts_only_to_a_start_beyond_doubt)
{
    start_afresh(16);
    add_block(8, 2);
    add_block(12, 2);
    add_block(DOUBTFUL, 1);
    const uintptr_t packed[] = {at(8), at(13), at(DOUBTFUL)};
    memcpy((char *)memory + 1, packed, sizeof(packed));
    EXPECT_TEXT(verdicts(4), "KLL");
}

TEST(poisoned_bytes_keep_nothing)
{
    start_afresh(16);
    add_block(8, 1);
    add_block(12, 1);
    memory[0] = at(8);
    memory[1] = at(12);
    poisoned[0] = true;
    EXPECT_TEXT(verdicts(2), "LK");
}

TEST(a_host_does_not_keep_the_blocks_inside_it)
{
    start_afresh(32);
    add_block(4, 12);
    add_block(6, 2);
    add_block(10, 2);
    add_block(20, 1);
    add_block(24, 1);
    memory[0] = at(4);
    memory[1] = at(6);
    memory[10] = at(20); // in the lost inner block
    memory[15] = at(24); // in the outer block's own bytes
    EXPECT_TEXT(verdicts(2), "KKLIK");
}

TEST(a_block_that_lies_in_a_root_is_no_root)
{
    start_afresh(16);
    add_block(2, 2);
    add_block(12, 1);
    memory[2] = at(12);
    EXPECT_TEXT(verdicts(8), "LI");
}

TEST(a_block_that_is_kept_alone_keeps_no_other)
{
    start_afresh(16);
    add_block(4, 1);
    add_block(8, 1);
    memory[4] = at(8);
    struct reach reach;
    reach_begin(&reach, &space);
    reach_keep_unscanned(&reach, at(4));
    reach_from_pointer(&reach, at(4));
    reach_end(&reach);
    EXPECT_EQ(marks[0].state, REACH_KEPT);
    EXPECT_EQ(marks[1].state, REACH_LOST);
}

TEST(a_long_list_has_one_cause)
{
    start_afresh(ARRAY_SIZE(memory));
    for (size_t i = 0; i < LONG_LIST; i++) {
        add_block(2 * i + 1, 1);
        memory[2 * i + 1] = i == 0 ? 0 : at(2 * i - 1);
    }
    search(1);
    for (size_t i = 0; i < LONG_LIST; i++)
        EXPECT_EQ(marks[i].state, i == LONG_LIST - 1 ? REACH_LOST : REACH_LOST_INDIRECTLY);
}

// Node 0 is the root, and node N the block N - 1. Returns with `leads` transitively closed.
static void make_graph(bool leads[GRAPH_NODES][GRAPH_NODES])
{
    const size_t stride = GRAPH_EDGES + 1;
    const uint32_t sparseness = 2 + test_random(6);
    start_afresh(GRAPH_NODES * stride);
    for (size_t node = 0; node < GRAPH_NODES; node++) {
        if (node != 0)
            add_block(node * stride, GRAPH_EDGES);
        leads[node][node] = true;
        for (size_t edge = 0; edge < GRAPH_EDGES; edge++) {
            if (test_random(sparseness) != 0)
                continue;
            size_t target = 1 + test_random(GRAPH_NODES - 1);
            memory[node * stride + edge] = at(target * stride) + test_random(GRAPH_EDGES * WORD);
            leads[node][target] = true;
        }
    }
    for (size_t via = 0; via < GRAPH_NODES; via++) {
        for (size_t from = 0; from < GRAPH_NODES; from++) {
            for (size_t to = 0; to < GRAPH_NODES; to++)
                leads[from][to] |= leads[from][via] && leads[via][to];
        }
    }
}

// Every lost block is reachable from a direct leak, and a direct leak only from its own cycle.
TEST(random_graphs_agree_with_their_closure)
{
    test_seed(1);
    for (unsigned graph = 0; graph < GRAPHS; graph++) {
        bool leads[GRAPH_NODES][GRAPH_NODES] = {0};
        make_graph(leads);
        search(GRAPH_EDGES);
        for (size_t node = 1; node < GRAPH_NODES; node++) {
            enum reach_state state = marks[node - 1].state;
            EXPECT_EQ(state == REACH_KEPT, leads[0][node]);
            EXPECT(state <= REACH_LOST_INDIRECTLY);
            size_t causes = 0;
            for (size_t from = 1; from < GRAPH_NODES; from++) {
                causes += leads[from][node] && marks[from - 1].state == REACH_LOST;
                if (state == REACH_LOST && leads[from][node])
                    EXPECT(leads[node][from]);
            }
            if (state != REACH_KEPT)
                EXPECT(state == REACH_LOST ? causes == 1 : causes >= 1);
        }
    }
}
