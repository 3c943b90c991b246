// The block table. A layout shows taken, guard and device pages, with a capital for IS_FIRST.
#include <string.h>

#include "mm/vm/block_table.h"
#include "tests/harness/test.h"

#define BASE        ((uintptr_t)0xC0000000)
#define BOTH_GUARDS (BLOCK_GUARD_BELOW | BLOCK_GUARD_ABOVE)

enum {
    MAX_PAGES = 0x40000,
    MODEL_PAGES = 300,
    SLOTS = 32,
};

static struct block_table table;
static uint32_t storage[BLOCK_TABLE_SIZE(MAX_PAGES) / sizeof(uint32_t)];

static void start_with(size_t pages)
{
    memset(storage, 0xFF, sizeof(storage));
    block_table_init(&table, BASE, pages, storage);
}

static uintptr_t page(size_t index)
{
    return BASE + index * PAGE_SIZE;
}

static const char *layout(void)
{
    static char text[MODEL_PAGES + 1];
    EXPECT(block_table_check(&table));
    for (size_t i = 0; i < table.entries.count; i++) {
        const char *letters = table.entries.bytes[i] & BLOCK_IS_FIRST ? "?TGD" : ".tgd";
        text[i] = letters[block_table_type(&table, page(i))];
    }
    text[table.entries.count] = '\0';
    return text;
}

TEST(entries_carry_has_n_is_first_and_a_type)
{
    start_with(8);
    EXPECT_EQ(block_table_alloc(&table, 3, BLOCK_TAKEN, 0), page(0));
    EXPECT_EQ(block_table_alloc(&table, 1, BLOCK_DEVICE, 0), page(3));
    EXPECT_EQ(memcmp(table.entries.bytes, "\xC1\x81\x01\x43\x00", 5), 0);
}

TEST(guards_come_and_go_with_their_range)
{
    start_with(8);
    EXPECT_EQ(block_table_alloc(&table, 2, BLOCK_TAKEN, BOTH_GUARDS), page(1));
    EXPECT_EQ(block_table_alloc(&table, 1, BLOCK_TAKEN, BLOCK_GUARD_BELOW), page(5));
    EXPECT_TEXT(layout(), "GttgGt..");
    EXPECT_EQ(block_table_free(&table, page(1)), 2);
    EXPECT_TEXT(layout(), "....Gt..");
}

TEST(a_guard_page_leads_to_its_range)
{
    struct block_range range;
    start_with(8);
    block_table_alloc(&table, 2, BLOCK_TAKEN, BOTH_GUARDS);
    EXPECT(block_table_find(&table, page(1) - 1, &range) && range.base == page(1));
    EXPECT(block_table_find(&table, page(3), &range) && range.pages == 2);
    EXPECT(!block_table_find(&table, page(4), &range));
}

TEST(resizing_moves_the_guard_above_and_stops_at_a_neighbour)
{
    start_with(6);
    block_table_alloc(&table, 1, BLOCK_TAKEN, BLOCK_GUARD_ABOVE);
    EXPECT(block_table_claim(&table, page(5), 1, BLOCK_DEVICE));
    EXPECT(block_table_resize(&table, page(0), 4));
    EXPECT(!block_table_resize(&table, page(0), 5));
    EXPECT_TEXT(layout(), "TtttgD");
    EXPECT(block_table_resize(&table, page(0), 2));
    EXPECT_TEXT(layout(), "Ttg..D");
}

TEST(a_bad_free_changes_nothing)
{
    start_with(4);
    block_table_alloc(&table, 2, BLOCK_TAKEN, BLOCK_GUARD_BELOW);
    const uintptr_t bad[] = {0, BASE - 1, page(0), page(1) + 1, page(2), page(3), page(4)};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        EXPECT_EQ(block_table_free(&table, bad[i]), 0);
    EXPECT_TEXT(layout(), "Gtt.");
}

TEST(impossible_requests_change_nothing)
{
    start_with(4);
    block_table_alloc(&table, 1, BLOCK_TAKEN, 0);
    EXPECT_EQ(block_table_alloc(&table, 0, BLOCK_TAKEN, 0), 0);
    EXPECT_EQ(block_table_alloc(&table, SIZE_MAX, BLOCK_TAKEN, BOTH_GUARDS), 0);
    EXPECT_EQ(block_table_alloc(&table, 2, BLOCK_TAKEN, BOTH_GUARDS), 0);
    EXPECT_EQ(block_table_alloc(&table, 1, BLOCK_GUARD, 0), 0);
    EXPECT(!block_table_claim(&table, page(0), 2, BLOCK_TAKEN));
    EXPECT(!block_table_claim(&table, page(1) + 1, 1, BLOCK_TAKEN));
    EXPECT(!block_table_claim(&table, page(3), 2, BLOCK_TAKEN));
    EXPECT(!block_table_claim(&table, BASE - PAGE_SIZE, 1, BLOCK_TAKEN));
    EXPECT(!block_table_resize(&table, page(0), 0));
    EXPECT(!block_table_resize(&table, page(0), SIZE_MAX));
    EXPECT_TEXT(layout(), "T...");
}

TEST(a_table_may_end_at_4_gib)
{
    struct block_range range = {0};
    start_with(MAX_PAGES);
    EXPECT(block_table_claim(&table, BASE, MAX_PAGES - 1, BLOCK_TAKEN));
    EXPECT_EQ(block_table_alloc(&table, 1, BLOCK_TAKEN, 0), 0xFFFFF000);
    EXPECT(block_table_next(&table, &range) && block_table_next(&table, &range));
    EXPECT(!block_table_next(&table, &range));
    EXPECT_EQ(block_table_type(&table, 0), BLOCK_FREE);
}

TEST(the_check_notices_any_flipped_bit_in_a_chain)
{
    start_with(4);
    block_table_alloc(&table, 3, BLOCK_TAKEN, 0);
    for (unsigned bit = 0; bit < 3 * 8; bit++) {
        uint8_t mask = (uint8_t)(1U << (bit % 8));
        table.entries.bytes[bit / 8] ^= mask;
        EXPECT(!block_table_check(&table));
        table.entries.bytes[bit / 8] ^= mask;
    }
    EXPECT(block_table_check(&table));
}

// The model is a list of ranges. Its layout is redrawn from that list for each comparison.
static struct block_range ranges[SLOTS];

static size_t first_page(const struct block_range *range)
{
    return (range->base - BASE) / PAGE_SIZE - (range->guards & BLOCK_GUARD_BELOW ? 1 : 0);
}

static size_t span(const struct block_range *range)
{
    return range->pages + (size_t)__builtin_popcount(range->guards);
}

static const char *model_layout(void)
{
    static char text[MODEL_PAGES + 1];
    memset(text, '.', MODEL_PAGES);
    for (const struct block_range *range = ranges; range < ranges + SLOTS; range++) {
        if (range->base == 0)
            continue;
        char *first = &text[first_page(range)];
        memset(first, 'g', span(range));
        memset(&text[(range->base - BASE) / PAGE_SIZE], ".tgd"[range->type], range -> pages);
        *first = (char)(*first - 'a' + 'A');
    }
    return text;
}

static void random_alloc(struct block_range *slot)
{
    struct block_range range = {.pages = 1 + test_random(30)};
    range.type = test_random(2) == 0 ? BLOCK_TAKEN : BLOCK_DEVICE;
    range.guards = test_random(4);
    const char *text = model_layout();
    size_t first = 0;
    while (first < MODEL_PAGES && strspn(text + first, ".") < span(&range))
        first++;

    range.base = block_table_alloc(&table, range.pages, range.type, range.guards);
    EXPECT_EQ(range.base == 0 ? MODEL_PAGES : first_page(&range), first);
    *slot = range;
}

static void random_resize(struct block_range *range)
{
    size_t pages = 1 + test_random(30);
    size_t room = strspn(model_layout() + first_page(range) + span(range), ".");
    bool fits = pages <= range->pages + room;
    EXPECT_EQ(block_table_resize(&table, range->base, pages), fits);
    range->pages = fits ? pages : range->pages;
}

static void expect_iteration_to_cover_all_in_use(void)
{
    size_t pages = 0;
    for (struct block_range range = {0}; block_table_next(&table, &range);)
        pages += span(&range);
    EXPECT_EQ(pages, MODEL_PAGES - block_table_free_pages(&table));
}

TEST(random_operations_match_the_model)
{
    test_seed(1);
    start_with(MODEL_PAGES);
    memset(ranges, 0, sizeof(ranges));
    for (int step = 0; step < 4000; step++) {
        struct block_range *range = &ranges[test_random(SLOTS)];
        if (range->base == 0) {
            random_alloc(range);
        } else if (test_random(2) == 0) {
            random_resize(range);
        } else {
            EXPECT_EQ(block_table_free(&table, range->base), range->pages);
            range->base = 0;
        }
        EXPECT_TEXT(layout(), model_layout());
        expect_iteration_to_cover_all_in_use();
    }
}

TEST(a_search_from_an_address_skips_the_range_that_it_starts_inside)
{
    struct block_range range;
    start_with(12);
    block_table_alloc(&table, 4, BLOCK_TAKEN, 0);
    block_table_claim(&table, page(9), 1, BLOCK_DEVICE);
    block_table_alloc(&table, 2, BLOCK_TAKEN, BLOCK_GUARD_BELOW);
    EXPECT_TEXT(layout(), "TtttGtt..D..");

    static const size_t found_from[] = {0, 5, 5, 5, 5, 9, 9, 9, 9, 9};
    for (size_t i = 0; i < ARRAY_SIZE(found_from); i++) {
        EXPECT(block_table_find_from(&table, page(i), &range));
        EXPECT_EQ(range.base, page(found_from[i]));
    }
    EXPECT(!block_table_find_from(&table, page(10), &range));
    EXPECT(!block_table_find_from(&table, page(12), &range));
}
