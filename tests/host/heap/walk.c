// The walk over a heap's parts.
#include "tests/host/heap/fixture.h"

static struct cairn_part parts[16];
static size_t part_count;

static void note(const struct cairn_part *part, void *context)
{
    (void)context;
    EXPECT(part_count < ARRAY_SIZE(parts));
    parts[part_count++] = *part;
}

static void walk(void)
{
    part_count = 0;
    cairn_heap_walk(heap, note, NULL);
}

TEST(a_walk_meets_each_bucket_and_then_its_pebbles)
{
    START(.fit = CAIRN_FIT_FIRST);
    void *ring = cairn_alloc_ex(heap, 100, 0, MALLOC_HARDWARE32, "ring");
    walk();

    EXPECT_EQ(part_count, 5);
    EXPECT(parts[0].kind == CAIRN_PART_BUCKET && parts[0].size == 64 * KIB);
    EXPECT(parts[1].kind == CAIRN_PART_FREE && parts[1].size == heap->first->largest);
    EXPECT(parts[2].kind == CAIRN_PART_BUCKET && parts[2].fit == CAIRN_FIT_FIRST);
    EXPECT_EQ(parts[2].flags, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW4GIG);
    EXPECT(parts[3].kind == CAIRN_PART_BLOCK && parts[3].address == ring);
    EXPECT(parts[3].used_bytes == 128 && parts[3].flags == MALLOC_HARDWARE32);
    EXPECT_TEXT(parts[3].name, "ring");
    EXPECT_PTR((const char *)parts[4].address + parts[4].size,
               (const char *)parts[2].address + parts[2].size);
}

TEST(a_walk_counts_the_live_slots_of_a_slab)
{
    START();
    first_slot(20);
    cairn_free(heap, cairn_alloc(heap, 20));
    cairn_alloc(heap, 20);
    walk();

    EXPECT(parts[2].kind == CAIRN_PART_SLAB && parts[2].slot_size == 32 && parts[2].slots > 2);
    EXPECT(parts[2].used_blocks == 2 && parts[2].used_bytes == 64 && !parts[2].span);
}

TEST(a_walk_shows_a_span_as_a_slab_of_units)
{
    START();
    cairn_alloc(heap, 100);
    cairn_free(heap, cairn_alloc(heap, 200));
    cairn_alloc(heap, 1000);
    walk();

    EXPECT(parts[1].kind == CAIRN_PART_SLAB && parts[1].span && parts[1].slot_size == 16);
    EXPECT(parts[1].slots * 16 < parts[1].size && parts[1].slots * 17 > parts[1].size);
    EXPECT(parts[1].used_blocks == 2 && parts[1].used_bytes == 112 + 1008);
}

TEST(a_walk_stops_at_a_damaged_header)
{
    heap_from_layout("[64 used][64 used][64 used]");
    pebble_of(block_at(1))->size = SIZE_MAX;
    walk();
    EXPECT_EQ(part_count, 2);
}
