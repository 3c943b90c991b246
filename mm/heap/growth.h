// Finds a free pebble for a request, and grows the heap when there is none.
#ifndef MM_HEAP_GROWTH_H
#define MM_HEAP_GROWTH_H

#include "mm/heap/heap.h"

// A block of this size shares its new bucket with nothing, so the pages go back when it is freed.
#define GROWTH_LONE_BYTES (128 * KIB)

struct pebble_request {
    size_t size;      // of the payload, from `pebble_size_for`
    size_t wanted;    // if more than that, the size to map for while memory lasts
    size_t alignment; // 0, or a power of two from PEBBLE_UNIT
    uint32_t flags;
    bool fresh; // set if the pebble fills a bucket made for it alone, zeroed if `flags` have CLEAR
};

// These return a free pebble in a bucket that is ready for the carving, or null.

HEAP_PRIVATE struct pebble *growth_find(struct cairn_heap *heap, struct pebble_request *request);
// From new pages only.
HEAP_PRIVATE struct pebble *growth_map(struct cairn_heap *heap, struct pebble_request *request);
// By a walk, which finds what the indexes cannot: a hole that fits only because of where it lies.
HEAP_PRIVATE struct pebble *growth_search_all(struct cairn_heap *heap,
                                              const struct pebble_request *request);

// Moves the end of a used pebble, growing its bucket if need be. On false it is as it was.
HEAP_PRIVATE bool growth_resize(struct cairn_heap *heap, struct pebble *pebble, size_t size,
                                size_t wanted);

#endif
