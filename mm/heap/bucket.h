// Adds, finds, resizes and removes the buckets of a heap.
//
// A bucket is one mapping, a few adjacent mappings, or a range of the caller's memory. The bucket
// index orders those that have a free pebble by their kind and their `largest`.
#ifndef MM_HEAP_BUCKET_H
#define MM_HEAP_BUCKET_H

#include "mm/heap/heap.h"

// What a bucket needs besides the payload of its only pebble.
#define BUCKET_OVERHEAD (sizeof(struct bucket) + sizeof(struct pebble))

// Makes a bucket of one free pebble at `base`, which the owner map covers.
HEAP_PRIVATE struct bucket *bucket_init(struct cairn_heap *heap, void *base, size_t bytes,
                                        uint32_t kind, bool is_private);
// Maps a bucket, or returns null with nothing changed. `flags` are a kind, plus CLEAR if the
// payload must be zero. A nonzero `lead` makes the bucket private to one block, which starts in its
// first `lead` bytes. The owner map then covers only those, so the cost does not grow with the
// size.
HEAP_PRIVATE struct bucket *bucket_add(struct cairn_heap *heap, size_t pages, uint32_t flags,
                                       size_t lead);
// As `bucket_add`, but pages that start at the end of `bucket` extend it, and it is returned.
HEAP_PRIVATE struct bucket *bucket_add_or_join(struct cairn_heap *heap, struct bucket *bucket,
                                               size_t pages);
// Grows a bucket, or shrinks it by part of a free last pebble. On false nothing has changed.
HEAP_PRIVATE bool bucket_resize(struct cairn_heap *heap, struct bucket *bucket, size_t pages);
HEAP_PRIVATE void bucket_remove(struct cairn_heap *heap, struct bucket *bucket);

HEAP_PRIVATE uint32_t bucket_key(size_t kind_number, size_t size);
// Returns the indexed bucket whose `largest` is nearest above `size`, or null.
HEAP_PRIVATE struct bucket *bucket_find(const struct cairn_heap *heap, size_t kind_number,
                                        size_t size);
// Makes `bucket` the current one of its kind, and puts the previous one back in the index.
HEAP_PRIVATE void bucket_switch(struct cairn_heap *heap, struct bucket *bucket);

// Call this before or after any change of `largest`, which would leave an indexed key stale.
static inline void bucket_make_current(struct cairn_heap *heap, struct bucket *bucket)
{
    if (heap->groups[bucket->kind_number].current != bucket && !bucket->is_private)
        bucket_switch(heap, bucket);
}

// The bounds of all the memory that came with a bucket, with any tables and padding around it.

static inline uintptr_t bucket_start(const struct bucket *bucket)
{
    return bucket->mapping_count ? (uintptr_t)bucket : bucket->range_start;
}

static inline uintptr_t bucket_limit(const struct bucket *bucket)
{
    return (uintptr_t)bucket_end(bucket) + (bucket->mapping_count ? 0 : bucket->range_slack);
}

static inline bool bucket_is_releasable(const struct cairn_heap *heap, const struct bucket *bucket)
{
    return bucket != heap->first && bucket->mapping_count != 0;
}

static inline void bucket_set_fit(struct bucket *bucket, enum cairn_fit fit)
{
    bucket->local_flags = fit == CAIRN_FIT_BEST ? BUCKET_BEST_FIT : 0;
}

#endif
