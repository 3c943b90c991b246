// What `realloc` needs of allocation beyond the public calls.
#ifndef MM_HEAP_ALLOC_H
#define MM_HEAP_ALLOC_H

#include "mm/heap/heap.h"

// The flags and the alignment are as a pebble holds them.
struct request {
    size_t size;
    size_t wanted; // not 0 for a block that is likely to grow: it then gets a pebble with no class
    size_t alignment;
    uint32_t flags;
    const char *name; // null rather than empty
};

HEAP_PRIVATE void *alloc_request(struct cairn_heap *heap, const struct request *request);

#endif
