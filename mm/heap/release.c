// Spare buckets and shrinking.
#include "mm/heap/release.h"

#include "mm/heap/bucket.h"

// The single spare bucket is at most 1/SPARE_SHARE of the heap, or SPARE_BYTES if that is more.
#define SPARE_SHARE 8
#define SPARE_BYTES (128 * KIB)
// A bucket shrinks once its free end reaches this size and half of the bucket.
#define SHRINK_BYTES (256 * KIB)

HEAP_SLOW_PATH void release_tail(struct cairn_heap *heap, struct bucket *bucket, size_t slack)
{
    if (!pebble_is_free(bucket->last))
        return;
    size_t pages = source_pages_for(bucket->bytes - bucket->last->size + slack);
    if (bucket == heap->first)
        pages = max_size(pages, heap->first_pages);
    if (pages < bucket->pages)
        bucket_resize(heap, bucket, pages);
}

void release_large_tail(struct cairn_heap *heap, struct bucket *bucket)
{
    if (bucket->last->size >= max_size(SHRINK_BYTES, bucket->bytes / 2))
        release_tail(heap, bucket, SHRINK_BYTES / 4);
}

HEAP_SLOW_PATH void release_spares(struct cairn_heap *heap)
{
    ASSERT(heap_is_locked(heap));
    while (heap->spare_count)
        bucket_remove(heap, heap->spares[--heap->spare_count]);
}

HEAP_SLOW_PATH void release_reuse_spare(struct cairn_heap *heap, struct bucket *bucket)
{
    ASSERT(bucket->is_spare);

    size_t spare = 0;

    while (heap->spares[spare] != bucket)
        spare++;
    heap->spares[spare] = heap->spares[--heap->spare_count];
    bucket->is_spare = false;
}

void release_before_growth(struct cairn_heap *heap, size_t size)
{
    // Only the first growth after an unmap counts, since a loop may take several blocks.
    if (heap->remap_unmaps != heap->unmaps) {
        heap->remaps = size > CLASS_MAX_SIZE && size == heap->remap_size ? heap->remaps + 1 : 0;
        heap->remap_size = size;
    }
    heap->remap_unmaps = heap->unmaps;
    if (heap->spare_count)
        release_spares(heap);
}

static bool suits_as_spare(const struct cairn_heap *heap, const struct bucket *bucket)
{
    // Low and physical memory is too scarce to hold on to.
    if (bucket->kind != MALLOC_FLAGS_VIRTUAL || bucket->is_private)
        return false;
    if (release_is_looping(heap))
        return heap->spare_count < HEAP_SPARES;
    return !heap->spare_count &&
           bucket->bytes <= max_size(SPARE_BYTES, heap->source.held / SPARE_SHARE);
}

static HEAP_SLOW_PATH void release_empty(struct cairn_heap *heap, struct bucket *bucket)
{
    ASSERT(bucket_is_empty(bucket) && bucket_is_releasable(heap, bucket));
    if (suits_as_spare(heap, bucket)) {
        bucket_make_current(heap, bucket);
        bucket->is_spare = true;
        ASSERT(heap->spare_count < HEAP_SPARES);
        heap->spares[heap->spare_count++] = bucket;
    } else {
        bucket_remove(heap, bucket);
    }
}

static bool needs_no_spare(const struct cairn_heap *heap)
{
    return heap->releasable == heap->spare_count && !release_is_looping(heap) &&
           heap->first->largest + BUCKET_OVERHEAD >= heap->first->bytes / 2;
}

HEAP_FLAT_PATH void release_pebble(struct cairn_heap *heap, struct pebble *pebble)
{
    ASSERT(heap_is_locked(heap));

    struct bucket *bucket = pebble->parent;
    size_t largest = bucket->largest;

    pebble_release(pebble);
    heap->slow_steps++;
    if (UNLIKELY(bucket_is_empty(bucket)) && bucket_is_releasable(heap, bucket)) {
        release_empty(heap, bucket);
    } else if (bucket->largest != largest) {
        bucket_make_current(heap, bucket);
        heap->groups[bucket->kind_number].best_from = SIZE_MAX;
        if (heap->source.config.mmap_resize)
            release_large_tail(heap, bucket);
    }
    if (heap->spare_count && needs_no_spare(heap))
        release_spares(heap);
}
