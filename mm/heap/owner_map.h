// Says what starts at an address, so that `free` need not trust the bytes before a pointer.
//
//   address:  [ window | granule | offset ]      roots[window & mask] -> a trie of leaves
//
// A leaf describes one window: 512 KiB of addresses. For each granule, of 1 KiB, it names the
// owner: the slab or span, if any, that has blocks starting there. It also has a bit for each place
// where a pebble block starts. Leaves exist wherever a bucket does, so recording a block never
// allocates. A leaf is a page of its own, or lies in the caller's memory that it describes. In a
// heap with no page hooks it covers only that memory.
#ifndef MM_HEAP_OWNER_MAP_H
#define MM_HEAP_OWNER_MAP_H

#include "mm/heap/pebble.h"
#include "mm/heap/source.h"

#define MAP_WINDOW  (512 * KIB)
#define MAP_GRANULE KIB

// The first member of both a slab and a span.
struct owner {
    uintptr_t first_slot;    // OWNER_SPAN in a span, so the slot range check rejects spans too
    struct cairn_heap *heap; // so that `free` need not keep the heap in a register
};

#define OWNER_SPAN UINTPTR_MAX

struct map_leaf {
    uintptr_t start; // granule-aligned
    size_t length;
    size_t refcount; // the buckets that overlap it
    bool is_mapped;  // a page from `mmap`, and not in the caller's memory
    struct map_leaf *child[2];
    uint32_t *starts;  // the bitmap of pebble blocks, stored after `owners`
    uint32_t owners[]; // see `map_entry_for`
};

// A slot of the hash table. A root leaf stays the root until it is removed, and its bounds are
// copied here, so the holder of a block in that leaf can look it up without the lock.
struct map_root {
    uintptr_t bias; // added to an address, gives its offset in the leaf
    size_t length;
    struct map_leaf *leaf;
};

// The bias of a root with no leaf. It keeps null, which any caller may pass, out of bounds.
#define MAP_NOWHERE UINTPTR_MAX

struct owner_map {
    struct map_root *roots;
    uintptr_t mask;
};

static inline size_t map_leaf_bytes(size_t length)
{
    size_t granules = (length + MAP_GRANULE - 1) / MAP_GRANULE;

    return sizeof(struct map_leaf) + granules * (sizeof(uint32_t) + MAP_GRANULE / PEBBLE_UNIT / 8);
}

static inline uintptr_t map_window(const void *address)
{
    return (uintptr_t)address / MAP_WINDOW;
}

// Where an address lies in the map.
struct map_place {
    struct map_leaf *leaf;
    uintptr_t offset;
};

// An entry stores the low 32 bits of the owner's address, and the leaf's address gives the rest. 0
// means no owner, so on a 64-bit CPU, where those bits can all be zero, 1 is added.
#define MAP_ENTRY_BIAS (sizeof(void *) > sizeof(uint32_t))

static inline uint32_t map_entry_for(const struct owner *owner)
{
    return owner ? (uint32_t)((uintptr_t)owner + MAP_ENTRY_BIAS) : 0;
}

static HEAP_FAST_PATH struct owner *map_owner_from(struct map_place place, uint32_t entry)
{
    uintptr_t near = place.leaf->start;
    int32_t distance = (int32_t)(entry - (uint32_t)near);

    return entry ? (struct owner *)(near + (uintptr_t)distance - MAP_ENTRY_BIAS) : NULL;
}

// Looks in the root leaf alone.
static HEAP_FAST_PATH bool map_find_in_root(const struct owner_map *map, const void *address,
                                            struct map_place *place)
{
    const struct map_root *root = &map->roots[map_window(address) & map->mask];

    place->offset = (uintptr_t)address + root->bias;
    if (UNLIKELY(place->offset >= root->length))
        return false;
    place->leaf = root->leaf;
    return true;
}

// The same, with no lock. That is safe if `address` is a live block.
static HEAP_FAST_PATH bool map_find_unlocked(const struct owner_map *map, const void *address,
                                             struct map_place *place)
{
    const struct map_root *root = &map->roots[map_window(address) & map->mask];

    place->offset = (uintptr_t)address + HEAP_LOAD_ACQUIRE(root->bias);
    if (UNLIKELY(place->offset >= root->length))
        return false;
    place->leaf = root->leaf;
    return true;
}

// Returns null if no leaf covers `address`, which may be any value.
HEAP_PRIVATE struct map_leaf *map_leaf_of(const struct owner_map *map, const void *address);

static HEAP_FAST_PATH bool map_find(const struct owner_map *map, const void *address,
                                    struct map_place *place)
{
    if (LIKELY(map_find_in_root(map, address, place)))
        return true;
    place->leaf = map_leaf_of(map, address);
    place->offset = place->leaf ? (uintptr_t)address - place->leaf->start : 0;
    return place->leaf != NULL;
}

static HEAP_FAST_PATH struct owner *map_owner_at(struct map_place place)
{
    return map_owner_from(place, place.leaf->owners[place.offset / MAP_GRANULE]);
}

static HEAP_FAST_PATH struct owner *map_owner_unlocked(struct map_place place)
{
    const uint32_t *entry = place.leaf->owners + place.offset / MAP_GRANULE;

    return map_owner_from(place, HEAP_LOAD(*entry));
}

static HEAP_FAST_PATH struct owner *map_owner(const struct owner_map *map, const void *address)
{
    struct map_place place;

    return map_find(map, address, &place) ? map_owner_at(place) : NULL;
}

static HEAP_FAST_PATH bool map_has_pebble_at(struct map_place place)
{
    size_t unit = place.offset / PEBBLE_UNIT;

    return place.offset % PEBBLE_UNIT == 0 && (place.leaf->starts[unit / 32] >> unit % 32 & 1);
}

// `address` lies in a bucket.
static HEAP_FAST_PATH struct map_place map_place_of(const struct owner_map *map,
                                                    const void *address)
{
    struct map_place place;

    if (!map_find(map, address, &place))
        __builtin_unreachable();
    return place;
}

// Records that a pebble block now starts there, or that it no longer does.
static HEAP_FAST_PATH void map_toggle_pebble(struct map_place place)
{
    size_t unit = place.offset / PEBBLE_UNIT;

    place.leaf->starts[unit / 32] ^= 1U << unit % 32;
}

// Gives the granules from that of `first` to that of `last` an owner, which may be null.
HEAP_PRIVATE void map_set_owner(struct owner_map *map, const char *first, const char *last,
                                struct owner *owner);

// Makes a leaf, with one reference, in `map_leaf_bytes(length)` zeroed bytes.
HEAP_PRIVATE void map_add_leaf(struct owner_map *map, struct map_leaf *leaf, uintptr_t start,
                               size_t length);
// Takes a reference to the leaf of each window from `window` up to `end`, and maps those that are
// missing. On false nothing has changed.
HEAP_PRIVATE bool map_cover(struct owner_map *map, struct source *source, uintptr_t window,
                            uintptr_t end);
HEAP_PRIVATE void map_uncover(struct owner_map *map, struct source *source, uintptr_t window,
                              uintptr_t end);
// Removes the leaves that remain: those that ranges of the caller's memory refer to.
HEAP_PRIVATE void map_destroy(struct owner_map *map, struct source *source);

#endif
