// Finds a free pebble for a request, and grows the heap when there is none.
#ifndef MM_HEAP_GROWTH_H
#define MM_HEAP_GROWTH_H

#include "mm/heap/heap.h"

// A block of this size that needs new pages gets a dedicated bucket, which is unmapped when the
// block is freed.
#define GROWTH_DEDICATED_BYTES (128 * KIB)

struct pebble_request {
    size_t size;      // of the payload, from `pebble_size_for`
    size_t wanted;    // if above `size`, the size to map for when memory allows
    size_t alignment; // 0, or a power of two from PEBBLE_UNIT
    uint32_t flags;
    bool fresh; // output: the pebble fills a new dedicated bucket, zeroed if `flags` have CLEAR
};

// These return a free pebble that is ready for `pebble_carve`, or null.

HEAP_PRIVATE struct pebble *growth_find(struct cairn_heap *heap, struct pebble_request *request);
// From new pages only.
HEAP_PRIVATE struct pebble *growth_map(struct cairn_heap *heap, struct pebble_request *request);
// Walks every pebble. It finds what the indexes miss: a hole that fits only because it happens to
// be aligned.
HEAP_PRIVATE struct pebble *growth_search_all(struct cairn_heap *heap,
                                              const struct pebble_request *request);

// Moves the end of a used pebble, growing its bucket if need be. On false it is as it was.
HEAP_PRIVATE bool growth_resize(struct cairn_heap *heap, struct pebble *pebble, size_t size,
                                size_t wanted);

#endif
