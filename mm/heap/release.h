// Decides which free memory goes back to the source.
//
// An empty bucket goes back, except for one spare while the heap is busy, so that a caller at the
// edge of a bucket does not pay for it each time. A caller that maps the same large block over and
// over has shown that it will be back: a few spares then stay even in an idle heap, until a trim or
// until the heap grows for something else.
#ifndef MM_HEAP_RELEASE_H
#define MM_HEAP_RELEASE_H

#include "mm/heap/heap.h"

// Growth for the same large block this many times, with an unmap before each, is a loop.
#define RELEASE_LOOP_REMAPS 3

static inline bool release_is_looping(const struct cairn_heap *heap)
{
    return heap->remaps >= RELEASE_LOOP_REMAPS;
}

// True if a bucket would go back, were every block freed.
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

// Precedes growth for a pebble of `size`.
HEAP_PRIVATE void release_before_growth(struct cairn_heap *heap, size_t size);
// Precedes the use of a spare.
HEAP_PRIVATE void release_reuse_spare(struct cairn_heap *heap, struct bucket *bucket);

#endif
