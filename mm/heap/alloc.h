// The general allocation path, which `realloc` shares with the public calls.
#ifndef MM_HEAP_ALLOC_H
#define MM_HEAP_ALLOC_H

#include "mm/heap/heap.h"

// The flags and the alignment are already normalised, as in a pebble's header.
struct request {
    size_t size;
    size_t wanted; // the size to map for a block that is likely to grow, or 0. Forces a pebble
    size_t alignment;
    uint32_t flags;
    const char *name; // null rather than empty
};

HEAP_PRIVATE void *alloc_request(struct cairn_heap *heap, const struct request *request);

#endif
