// Serves a size class. The caller holds the lock.
//
// A slot is the quickest block and the smallest, but a slab's free slots serve no other class. So
// only a class with many blocks gets slabs, and each adds a small share to it. Until then its
// blocks are chunks, which share spans with all sizes.
#ifndef MM_HEAP_CLASS_H
#define MM_HEAP_CLASS_H

#include "mm/heap/retention.h"

#define CLASS_NONE SIZE_MAX

// For a plain class that has no free slot at hand and no retained block. Returns null if the
// request has to be a pebble.
HEAP_PRIVATE void *class_take_new(struct cairn_heap *heap, size_t size_class,
                                  enum block_state state);

// Returns a slot, or null. Unless `slots` is 0, the class gets a slab of so many if it needs one.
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

// Returns a class for an aligned request that a header would cost a whole step of its alignment,
// such as a page on a page. Returns CLASS_NONE for any other, or if all those classes are in use.
HEAP_PRIVATE size_t class_of_aligned(struct cairn_heap *heap, size_t size, size_t alignment,
                                     uint32_t flags);

#endif
