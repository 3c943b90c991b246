// The layout of a cache. It has a mapping of its own, or in a heap with no page hooks, a block.
#ifndef MM_HEAP_CACHE_H
#define MM_HEAP_CACHE_H

#include "mm/heap/heap.h"

struct cache_entry {
    void *address;
    uint8_t *state;
};

struct cairn_cache {
    struct cairn_heap *heap;
    struct owner_map map; // a copy of the heap's
    // The stacks are adjacent in `entries`: each is full when its top reaches the next one's
    // bottom.
    struct cache_entry *tops[CLASS_ALL_COUNT];
    struct cache_entry *bottoms[CLASS_ALL_COUNT + 1];

    // The heap's lock covers these.
    size_t pages; // 0 if the cache is itself a block of the heap
    struct cairn_cache *next;
    struct cairn_cache **link; // the list pointer that points to this cache

    struct cache_entry entries[];
};

// Removes a cache from the heap's list and unmaps it, without draining it.
HEAP_PRIVATE void cache_remove(struct cairn_cache *cache);

#endif
