// Decides which free memory goes back to the source.
//
// An empty bucket is unmapped, except for one spare while the heap is busy, so that allocating and
// freeing across a bucket boundary does not map and unmap each time. If a caller maps the same
// large block in a loop, a few spares stay even in an idle heap, until a trim or until the heap
// grows for something else.
#ifndef MM_HEAP_RELEASE_H
#define MM_HEAP_RELEASE_H

#include "mm/heap/heap.h"

// Growth for the same large block this many times, with an unmap before each, is a loop.
#define RELEASE_LOOP_REMAPS 3

static inline bool release_is_looping(const struct cairn_heap *heap)
{
    return heap->remaps >= RELEASE_LOOP_REMAPS;
}

// True if freeing every block would unmap a bucket.
static inline bool release_is_pending(const struct cairn_heap *heap)
{
    return heap->releasable > (release_is_looping(heap) ? heap->spare_count : 0);
}

// Frees a used pebble. Its bucket may be gone afterwards.
HEAP_PRIVATE void release_pebble(struct cairn_heap *heap, struct pebble *pebble);
// Gives back the free end of `bucket` beyond `slack` bytes, if the hooks allow.
HEAP_PRIVATE void release_tail(struct cairn_heap *heap, struct bucket *bucket, size_t slack);
// The same, but only if that end is large.
HEAP_PRIVATE void release_large_tail(struct cairn_heap *heap, struct bucket *bucket);
HEAP_PRIVATE void release_spares(struct cairn_heap *heap);

// Call before growing the heap for a pebble of `size`. Detects loops, and unmaps the spares.
HEAP_PRIVATE void release_before_growth(struct cairn_heap *heap, size_t size);
// Takes a bucket off the list of spares, before it is allocated from.
HEAP_PRIVATE void release_reuse_spare(struct cairn_heap *heap, struct bucket *bucket);

#endif
