// Releases retained blocks: one at a time as the load changes, and all before a request fails.
#include "mm/heap/retention.h"

#include "mm/heap/inspect.h"
#include "mm/heap/quarantine.h"
#include "mm/heap/report.h"

HEAP_FLAT_PATH void retention_recall(struct cairn_heap *heap)
{
    void *address = retained_recall(heap);
    size_t slot;

    if (!address)
        return;
    struct owner *owner = map_owner_at(map_place_of(&heap->map, address));
    struct slab *slab = slab_locate(owner, address, &slot);
    if (slab)
        block_release_slot(heap, slab, slot);
    else
        block_release_chunk(heap, address, span_tag(((struct span *)owner)->tags, address));
}

HEAP_SLOW_PATH void retention_recall_due(struct cairn_heap *heap)
{
    heap->retained.countdown = RETENTION_RECALL_PERIOD - 1;
    heap->retained.recalls++;
    if (heap->retained.loans)
        retention_recall(heap);
    retention_limit_loans(heap);
}

static void find_lost_runs(struct cairn_heap *heap)
{
    span_empty_bins(&heap->bins);
    for (const struct bucket *bucket = NULL; (bucket = inspect_next_bucket(heap, bucket));) {
        for (const struct pebble *pebble = NULL; (pebble = inspect_next_pebble(bucket, pebble));) {
            const struct owner *owner = inspect_owner(heap, pebble);
            struct piece piece = {0};
            while (owner && owner->first_slot == OWNER_SPAN && inspect_next_piece(owner, &piece)) {
                if (piece.state == STATE_FREE)
                    span_relist(&heap->bins, (const struct span *)owner, piece.address, piece.size);
            }
        }
    }
}

void retention_release_all(struct cairn_heap *heap)
{
    ASSERT(heap_is_locked(heap));
    while (heap->retained.loans)
        retention_recall(heap);
    release_spares(heap);
    if (heap->bins.has_lost_runs)
        find_lost_runs(heap);
}

HEAP_SLOW_PATH bool retention_recover(struct cairn_heap *heap, unsigned tries)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(tries != 0);

    const struct cairn_config *config = &heap->source.config;

    if (heap->met_damage) {
        report_damage(heap);
        return false;
    }
    if (tries > (config->reclaim || heap->quarantine ? 2U : 1U))
        return false;
    if (tries == 2) {
        heap_unlock(heap);
        quarantine_drain(heap);
        if (config->reclaim)
            config->reclaim(config->context);
        heap_lock(heap);
    }
    retention_release_all(heap);
    return true;
}
