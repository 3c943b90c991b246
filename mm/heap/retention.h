// Decides which freed blocks are retained, and when they are released. The caller holds the lock.
#ifndef MM_HEAP_RETENTION_H
#define MM_HEAP_RETENTION_H

#include "mm/heap/block.h"
#include "mm/heap/release.h"

// The nodes on loan may hold this much, and this share of what the heap holds.
#define RETENTION_BYTES (12 * KIB)
#define RETENTION_SHARE 16
// One release in this many recalls a node, so a class that has fallen quiet does not keep it.
#define RETENTION_RECALL_PERIOD 8
// After this many recalls with no miss, the heap is draining and lends no more.
#define RETENTION_DRAIN_RECALLS 8

// Releases every retained block and the spare buckets, and lists any runs that were lost.
HEAP_PRIVATE void retention_release_all(struct cairn_heap *heap);
// Follows a failure. Gives up all that the heap retains, and before the third try all that others
// do, with the lock released. Returns false if the request has had its last try.
HEAP_PRIVATE bool retention_recover(struct cairn_heap *heap, unsigned tries);
// Takes one node back from its class, and releases the block that it held.
HEAP_PRIVATE void retention_recall(struct cairn_heap *heap);

// Retained blocks must not keep an idle heap from going back to its first bucket. While they could,
// loans are held to half of what is taken, so they end one by one as the heap drains.
static HEAP_FAST_PATH bool retention_may_lend(const struct cairn_heap *heap, size_t loans)
{
    return 2 * loans <= heap->taken || !release_is_pending(heap);
}

// With a spare node for every live block, the last `free` would not notice that it is the last.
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

// Follows the release of a block, which `was_slow` if it freed a pebble.
static HEAP_FAST_PATH void retention_settle(struct cairn_heap *heap, bool was_slow)
{
    if (UNLIKELY((!was_slow && heap->retained.countdown-- == 0) ||
                 !retention_may_lend(heap, heap->retained.loans)))
        retention_recall_due(heap);
}

#endif
