// Sizes, builds and lists the slabs of each class.
#include "mm/heap/slab.h"

static const struct slab always_full = {.first_free = SLOT_NONE};

void slab_class_init(struct size_class *class)
{
    class->ring = (struct slab *)&always_full;
}

static void join_ring(struct size_class *class, struct slab *slab)
{
    struct slab *head = class->ring;

    if (!head->next) {
        class->ring = slab->prev = slab->next = slab;
        return;
    }
    slab->next = head;
    slab->prev = head->prev;
    head->prev->next = slab;
    head->prev = slab;
}

static void leave_ring(struct size_class *class, struct slab *slab)
{
    slab->prev->next = slab->next;
    slab->next->prev = slab->prev;
    if (slab->next == slab)
        slab_class_init(class);
    else if (class->ring == slab)
        class->ring = slab->next;
    slab->next = NULL;
}

struct slab *slab_first_partial(struct size_class *class)
{
    struct slab *head = class->ring;

    if (!head->next || !slab_is_full(head))
        return head->next ? head : NULL;
    leave_ring(class, head);
    head->countdown = 1;
    return class->ring->next ? class->ring : NULL;
}

bool slab_update_ring(struct size_class *class, struct slab *slab)
{
    ASSERT(slab->countdown == 0);
    if (!slab->next) {
        slab->countdown = (uint8_t)(slab->count - 1);
        join_ring(class, slab);
    }
    return slab->countdown == 0;
}

// Returns the most slots that reaching the end of a granule can add to a slab.
static size_t extra_slots(size_t size)
{
    return (MAP_GRANULE - 1) / size;
}

size_t slab_most_slots(size_t size)
{
    return min_size(SLAB_MAX_BYTES / size, SLAB_MAX_SLOTS - extra_slots(size));
}

static size_t header_size(const struct slab_plan *plan)
{
    return offsetof(struct slab, links) + plan->count + extra_slots(plan->size);
}

size_t slab_pebble_size(const struct slab_plan *plan, size_t count)
{
    return pebble_size_for(header_size(plan) + plan->alignment +
                           (count + extra_slots(plan->size)) * plan->size);
}

// Builds the free list, four links at a time. It may write past `links`, into a slot that is free.
static void chain_slots(struct slab *slab)
{
    static const uint8_t first_links[sizeof(uint32_t)] = {1, 2, 3, 4};
    uint32_t links;

    __builtin_memcpy(&links, first_links, sizeof links);
    for (uint8_t *link = slab->links, *end = link + slab->count; link < end; link += CLASS_STEP) {
#pragma GCC unroll 4
        for (size_t offset = 0; offset < CLASS_STEP; offset += sizeof links) {
            __builtin_memcpy(link + offset, &links, sizeof links);
            links += 0x04040404;
        }
    }
    slab->links[slab->count - 1] = SLOT_NONE;
}

struct slab *slab_create(struct size_class *class, struct owner_map *map, struct pebble *pebble,
                         const struct slab_plan *plan)
{
    ASSERT(plan->count != 0 && plan->count <= slab_most_slots(plan->size));

    struct slab *slab = pebble_payload(pebble);
    size_t size = plan->size;
    uintptr_t slots = align_up((uintptr_t)slab + header_size(plan), plan->alignment);
    size_t most = ((uintptr_t)pebble_end(pebble) - slots) / size;
    uintptr_t last = slots + (min_size(plan->count, most - extra_slots(size)) - 1) * size;
    size_t count = (align_down(last, MAP_GRANULE) + MAP_GRANULE - slots + size - 1) / size;

    ASSERT(count <= SLAB_MAX_SLOTS);
    pebble_carve(pebble, 0, pebble_size_for(slots + count * size - (uintptr_t)slab));
    slab->owner.first_slot = slots;
    slab->reciprocal = UINT32_MAX / (uint32_t)size + 1;
    slab->size = (uint32_t)size;
    slab->countdown = slab->first_free = 0;
    slab->count = (uint8_t)count;
    slab->size_class = (uint8_t)plan->size_class;
    chain_slots(slab);
    map_set_owner(map, slab_slot(slab, 0), slab_slot(slab, count - 1), &slab->owner);
    join_ring(class, slab);
    return slab;
}

void slab_destroy(struct size_class *class, struct owner_map *map, struct slab *slab)
{
    ASSERT(slab->next && slab_used(slab) == 0);
    leave_ring(class, slab);
    map_set_owner(map, slab_slot(slab, 0), slab_slot(slab, slab->count - 1U), NULL);
}
