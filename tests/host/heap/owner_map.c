// The owner map, where many leaves hash to the same root.
#include "tests/host/heap/fixture.h"

enum {
    LEAVES = 8 // as many as the address space of i386 has room for, at this distance
};

// Returns an address in the window of leaf number `index`. Nothing reads it.
static const char *address_in(size_t index)
{
    uintptr_t window = map_window(heap->first) + 8 + index * (heap->map.mask + 1);

    return (const char *)(window * MAP_WINDOW + MAP_GRANULE);
}

static bool has_pebble(size_t index)
{
    struct map_place place;

    return map_find(&heap->map, address_in(index), &place) && map_has_pebble_at(place);
}

static size_t depth_of(const struct map_leaf *leaf)
{
    size_t depth = 0;

    for (; leaf; leaf = leaf->child[0] ? leaf->child[0] : leaf->child[1])
        depth++;
    return depth;
}

static void add_leaves(void)
{
    for (size_t i = 0; i < LEAVES; i++) {
        uintptr_t window = map_window(address_in(i));
        EXPECT(map_cover(&heap->map, &heap->source, window, window + 1));
        EXPECT(!has_pebble(i));
        map_toggle_pebble(map_place_of(&heap->map, address_in(i)));
    }
}

TEST(leaves_that_share_a_home_are_told_apart_and_leave_in_any_order)
{
    START();
    for (size_t step = 1; step < LEAVES; step += 2) {
        add_leaves();
        for (size_t removed = 0; removed < LEAVES; removed++) {
            uintptr_t window = map_window(address_in(removed * step % LEAVES));
            map_uncover(&heap->map, &heap->source, window, window + 1);
            for (size_t i = 0; i < LEAVES; i++)
                EXPECT_EQ(has_pebble(i * step % LEAVES), i > removed);
        }
        expect_empty_heap();
    }
}

TEST(leaves_that_share_a_home_form_a_tree_and_not_a_list)
{
    START();
    add_leaves();
    EXPECT(depth_of(heap->map.roots[map_window(address_in(0)) & heap->map.mask].leaf) <= 4);
}
