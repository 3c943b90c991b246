// Slabs: pebbles cut into equal slots, for the classes that have many blocks.
//
//   [ pebble ][ slab | links ][ slot 0 ][ slot 1 ] ... [ last slot ]
//
// A slot has no header. Its byte in `links` is its state, or the next slot of the free list, so
// `free` can detect a double free, and a write to a freed slot harms nothing. The last slot reaches
// the end of the granule it starts in, so that no granule of the owner map has two owners.
#ifndef MM_HEAP_SLAB_H
#define MM_HEAP_SLAB_H

#include "mm/heap/owner_map.h"
#include "mm/heap/size_class.h"

// The most bytes of slots in a slab, before they are rounded up to a granule.
#define SLAB_MAX_BYTES (60 * KIB)

// A link below SLAB_MAX_SLOTS is a slot number. Any other is SLOT_NONE plus a block state.
enum {
    SLAB_MAX_SLOTS = 252,
    SLOT_NONE = SLAB_MAX_SLOTS,
};

struct slab {
    struct owner owner;
    uint32_t reciprocal; // 2^32 / size, rounded up
    uint32_t size;
    struct slab *prev; // in its class's ring
    struct slab *next; // null while off the ring, which only a full slab may be
    // Frees until `slab_update_ring` is due: 1 while the slab is off the ring, else its used slots.
    // So one test in `free` catches both a slab that was full and one that is now empty.
    uint8_t countdown;
    uint8_t first_free;
    uint8_t count;
    uint8_t size_class;
    uint8_t links[];
};

static inline char *slab_slot(const struct slab *slab, size_t slot)
{
    return (char *)(slab->owner.first_slot + slot * slab->size);
}

static inline bool slab_is_full(const struct slab *slab)
{
    return slab->first_free == SLOT_NONE;
}

static inline size_t slab_used(const struct slab *slab)
{
    return slab->next ? slab->countdown : slab->count;
}

// Returns `owner`, the owner map's entry for `address`, if it is a slab with a slot starting there.
static HEAP_FAST_PATH struct slab *slab_locate(struct owner *owner, const void *address,
                                               size_t *slot)
{
    struct slab *slab = (struct slab *)owner;
    uintptr_t offset;

    if (UNLIKELY(__builtin_sub_overflow((uintptr_t)address, owner->first_slot, &offset)))
        return NULL;
    // Divide by multiplying with the reciprocal: the high word is the quotient. The low word is at
    // most the offset if the division is exact, and at least the reciprocal if not. 2^16 lies
    // between the two.
    uint64_t product = (uint64_t)(uint32_t)offset * slab->reciprocal;
    *slot = (size_t)(product >> 32);
    return LIKELY((uint32_t)product <= UINT16_MAX) ? slab : NULL;
}

_Static_assert(SLAB_MAX_BYTES + 2 * MAP_GRANULE <= UINT16_MAX + 1, "slab_locate is exact");

// Caches change the links of their own slots with no lock, so other readers load them atomically.
static inline enum block_state slab_state(const struct slab *slab, size_t slot)
{
    unsigned link = HEAP_LOAD(slab->links[slot]);

    return link > SLOT_NONE ? (enum block_state)(link - SLOT_NONE) : STATE_FREE;
}

// Not atomic: the caller holds the block, so no other CPU changes its link.
static HEAP_FAST_PATH bool slab_is_live(const struct slab *slab, size_t slot)
{
    return slab->links[slot] >= SLOT_NONE + STATE_CLEARED;
}

// Takes a slot from a slab that is not full.
static HEAP_FAST_PATH void *slab_pop(struct slab *slab, enum block_state state)
{
    size_t slot = slab->first_free;

    slab->first_free = slab->links[slot];
    slab->links[slot] = (uint8_t)(SLOT_NONE + state);
    slab->countdown++;
    return slab_slot(slab, slot);
}

// Frees a slot. Returns true if the slab now needs `slab_update_ring`.
static HEAP_FAST_PATH bool slab_push(struct slab *slab, size_t slot)
{
    slab->links[slot] = slab->first_free;
    slab->first_free = (uint8_t)slot;
    return --slab->countdown == 0;
}

HEAP_PRIVATE void slab_class_init(struct size_class *class);
// Returns a slab of the class that has a free slot, or null.
HEAP_PRIVATE struct slab *slab_first_partial(struct size_class *class);
// Puts a slab that was full back on its ring. Returns true if the slab is empty.
HEAP_PRIVATE bool slab_update_ring(struct size_class *class, struct slab *slab);

struct slab_plan {
    size_t size_class;
    size_t size;
    size_t alignment;
    size_t count; // of slots
};

// Returns the most slots of `size` that a plan may have.
HEAP_PRIVATE size_t slab_most_slots(size_t size);
// Returns a pebble size that holds `count` of the plan's slots, wherever the pebble lies.
HEAP_PRIVATE size_t slab_pebble_size(const struct slab_plan *plan, size_t count);
// Cuts a slab from a free pebble that is large enough for at least one slot.
HEAP_PRIVATE struct slab *slab_create(struct size_class *class, struct owner_map *map,
                                      struct pebble *pebble, const struct slab_plan *plan);
// Removes an empty slab from its ring and the owner map. The caller then frees its pebble.
HEAP_PRIVATE void slab_destroy(struct size_class *class, struct owner_map *map, struct slab *slab);

#endif
