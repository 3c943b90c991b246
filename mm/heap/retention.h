// Decides which freed blocks are retained, and when they are released.
#ifndef MM_HEAP_RETENTION_H
#define MM_HEAP_RETENTION_H

#include "mm/heap/block.h"
#include "mm/heap/release.h"

// A class holds each retained block in a node that it borrows from one shared pool: a "loan". To
// "recall" a loan takes the node back and releases its block. The budget for all loans is
// RETENTION_BYTES plus 1/RETENTION_SHARE of the heap.
#define RETENTION_BYTES (12 * KIB)
#define RETENTION_SHARE 16
// One release in this many recalls a node, so a class that has fallen quiet does not keep it.
#define RETENTION_RECALL_PERIOD 8
// After this many recalls in a row, with every allocation between them served at once, the program
// is taken to be freeing everything, and no more blocks are retained.
#define RETENTION_DRAIN_RECALLS 8

// Releases every retained block and spare bucket, and repairs span bins that had a corrupt link.
HEAP_PRIVATE void retention_release_all(struct cairn_heap *heap);
// Call after `tries` failed attempts to allocate. Releases all that the heap retains. After the
// second, it also drains the quarantine and calls `reclaim`, with the lock released. Returns false
// if the request should fail.
HEAP_PRIVATE bool retention_recover(struct cairn_heap *heap, unsigned tries);
// Takes one node back from its class, and releases the block that it held.
HEAP_PRIVATE void retention_recall(struct cairn_heap *heap);

// Retained blocks must not keep an idle heap from shrinking to its first bucket. While it has other
// buckets, loans are limited to half of the allocated blocks, so they end as the heap drains.
static HEAP_FAST_PATH bool retention_may_lend(const struct cairn_heap *heap, size_t loans)
{
    return 2 * loans <= heap->taken || !release_is_pending(heap);
}

// Keeps loans below the number of blocks. Otherwise every `free` could retain its block on the fast
// path, and an idle heap would never shrink.
static HEAP_FAST_PATH void retention_limit_loans(struct cairn_heap *heap)
{
    while (UNLIKELY(heap->retained.loans >= heap->taken) &&
           !retention_may_lend(heap, heap->retained.loans))
        retention_recall(heap);
}

// Returns true if the class has been lent a node.
static HEAP_FAST_PATH bool retention_borrow_node(struct cairn_heap *heap, size_t size_class)
{
    struct retained *retained = &heap->retained;
    size_t budget = RETENTION_BYTES + heap->source.held / RETENTION_SHARE;

    if (retained->lent_bytes + class_size(size_class) > budget || !retained->pool ||
        retained->recalls > RETENTION_DRAIN_RECALLS ||
        !retention_may_lend(heap, retained->loans + 1))
        return false;
    retained_lend(heap, size_class);
    return true;
}

// The rare part of `retention_settle`.
HEAP_PRIVATE void retention_recall_due(struct cairn_heap *heap);

// Call after releasing a block, to recall a loan if one is due. `was_slow` says that the release
// freed a pebble, and then the periodic recall is put off.
static HEAP_FAST_PATH void retention_settle(struct cairn_heap *heap, bool was_slow)
{
    if (UNLIKELY((!was_slow && heap->retained.countdown-- == 0) ||
                 !retention_may_lend(heap, heap->retained.loans)))
        retention_recall_due(heap);
}

#endif
