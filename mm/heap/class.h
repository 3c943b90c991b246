// Allocates from a size class: a slot, a retained block or a chunk.
//
// A slot is the fastest block and has the least overhead, but a slab's free slots serve no other
// class. So only a class with many blocks gets slabs, and each slab is small beside the class.
// Until then its blocks are chunks, which share spans with all sizes.
#ifndef MM_HEAP_CLASS_H
#define MM_HEAP_CLASS_H

#include "mm/heap/retention.h"

#define CLASS_NONE SIZE_MAX

// The slow path of `class_take`, for an unaligned class with no free slot in its first slab and no
// retained block. Returns null if the request has to be a pebble.
HEAP_PRIVATE void *class_take_new(struct cairn_heap *heap, size_t size_class,
                                  enum block_state state);

// Returns a slot, or null. A nonzero `slots` overrides the slab policy: a class with no free slot
// then gets a slab of about that many.
HEAP_PRIVATE void *class_take_slot(struct cairn_heap *heap, size_t size_class,
                                   enum block_state state, size_t slots);

static HEAP_FAST_PATH void *class_take(struct cairn_heap *heap, size_t size_class,
                                       enum block_state state)
{
    struct size_class *class = heap->classes + size_class;

    if (LIKELY(!slab_is_full(class->ring)))
        return slab_pop(class->ring, state);
    if (LIKELY(class->full))
        return retained_pop(heap, class, state);
    return class_take_new(heap, size_class, state);
}

// Returns a class for an aligned request where a pebble's header would waste a whole unit of the
// alignment, such as a page-aligned page. Returns CLASS_NONE for any other request, or if all the
// aligned classes are in use.
HEAP_PRIVATE size_t class_of_aligned(struct cairn_heap *heap, size_t size, size_t alignment,
                                     uint32_t flags);

#endif
