// The invariants of slabs, spans and size classes. Each function returns what is wrong, or null.
#ifndef MM_HEAP_CHECK_OWNER_H
#define MM_HEAP_CHECK_OWNER_H

#include "mm/heap/heap.h"

struct owner_census {
    size_t granules; // of the owner map
    size_t slabs_on_rings;
    size_t population; // of all classes
    size_t taken;      // slabs and chunks
};

// Checks a slab or a span, whose pebble header has passed, and adds it to the census.
HEAP_PRIVATE const char *check_owner(const struct cairn_heap *heap, const struct owner *owner,
                                     struct owner_census *census);
// Checks the slab rings and the populations. Call it after `check_owner` has seen every owner.
HEAP_PRIVATE const char *check_classes(const struct cairn_heap *heap,
                                       const struct owner_census *census);

#endif
