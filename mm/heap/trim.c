// The public calls that tune a heap, and that make it give memory back.
#include "mm/heap/bucket.h"
#include "mm/heap/inspect.h"
#include "mm/heap/quarantine.h"
#include "mm/heap/retention.h"

static void discard(const struct cairn_config *config, const char *start, const char *end)
{
    uintptr_t first = align_up((uintptr_t)start, CAIRN_PAGE_SIZE);
    uintptr_t last = align_down((uintptr_t)end, CAIRN_PAGE_SIZE);

    if (first < last && first >= (uintptr_t)start)
        config->discard((void *)first, (last - first) / CAIRN_PAGE_SIZE, config->context);
}

// Discards the free pages of a pebble, except the links at the start of a span's runs.
static void discard_free(const struct cairn_heap *heap, const struct pebble *pebble)
{
    const struct owner *owner = inspect_owner(heap, pebble);
    const char *start = pebble_is_free(pebble) ? pebble_payload(pebble) : NULL;

    for (struct piece piece = {0}; owner && inspect_next_piece(owner, &piece);) {
        if (piece.state == STATE_FREE) {
            start = start ? start : piece.address + sizeof(struct span_run);
        } else if (start) {
            discard(&heap->source.config, start, piece.address);
            start = NULL;
        }
    }
    if (start)
        discard(&heap->source.config, start, pebble_end(pebble));
}

static void trim(struct cairn_heap *heap)
{
    heap->remaps = 0;
    retention_release_all(heap);
    for (struct bucket *bucket = NULL; (bucket = inspect_next_bucket(heap, bucket));) {
        release_tail(heap, bucket, PEBBLE_MIN_SIZE);
        if (!heap->source.config.discard || bucket->kind != MALLOC_FLAGS_VIRTUAL ||
            !bucket->mapping_count)
            continue;
        for (const struct pebble *pebble = NULL; (pebble = inspect_next_pebble(bucket, pebble));)
            discard_free(heap, pebble);
    }
}

void cairn_heap_trim(struct cairn_heap *heap)
{
    quarantine_drain(heap);
    heap_lock(heap);
    trim(heap);
    heap_unlock(heap);
}

bool cairn_heap_set_limit(struct cairn_heap *heap, size_t limit)
{
    size_t bytes = limit ? limit : SIZE_MAX;

    quarantine_drain(heap);
    heap_lock(heap);
    if (heap->source.held > bytes)
        trim(heap);
    bool fits = heap->source.held <= bytes;
    if (fits) {
        heap->source.config.limit = limit;
        heap->source.limit = bytes;
    }
    heap_unlock(heap);
    return fits;
}

bool cairn_heap_set_fit(struct cairn_heap *heap, const void *block, enum cairn_fit fit)
{
    struct block found;

    heap_lock(heap);
    bool known = !block || block_locate(heap, block, &found);
    if (!block) {
        heap->source.config.fit = fit;
        for (struct bucket *bucket = heap->first; bucket; bucket = bucket->next)
            bucket_set_fit(bucket, fit);
    } else if (known) {
        bucket_set_fit(
            (found.pebble ? found.pebble : pebble_of(map_owner(&heap->map, block)))->parent, fit);
    }
    heap_unlock(heap);
    return known;
}
