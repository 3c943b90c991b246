// Takes pebble blocks, and releases blocks of all three kinds.
#include "mm/heap/block.h"

#include "mm/heap/inspect.h"
#include "mm/heap/quarantine.h"
#include "mm/heap/report.h"

bool block_locate(const struct cairn_heap *heap, const void *address, struct block *block)
{
    struct map_place place;

    if (!map_find(&heap->map, address, &place))
        return false;
    if (!map_has_pebble_at(place))
        return block_locate_in(map_owner_at(place), address, block);
    *block = (struct block){.pebble = pebble_of(address)};
    return block_pebble_is_live(block->pebble);
}

size_t block_size(const struct cairn_heap *heap, const struct block *block)
{
    return block->state ? heap_class_shape(heap, block->size_class).size
                        : canary_usable_size(block->pebble);
}

struct pebble *block_carve(struct cairn_heap *heap, struct pebble *pebble,
                           const struct pebble_request *request)
{
    size_t size = request->size;
    size_t padding =
        request->alignment > PEBBLE_UNIT ? pebble_padding(pebble, request->alignment) : 0;

    // A lone block takes the end of its last page too, where a small one would pin the bucket.
    if (request->fresh && pebble->size - padding - size < CAIRN_PAGE_SIZE)
        size = pebble->size - padding;
    pebble = pebble_carve(pebble, padding, size);
    pebble->sent_flags = request->flags;
    pebble->alignment = (uint32_t)request->alignment;
    map_toggle_pebble(map_place_of(&heap->map, pebble_payload(pebble)));
    heap->taken++;
    return pebble;
}

static HEAP_SLOW_PATH void release_span(struct cairn_heap *heap, const void *start)
{
    struct span *span = (struct span *)map_owner(&heap->map, start);

    map_set_owner(&heap->map, span->start, span->end - 1, NULL);
    release_pebble(heap, pebble_of(span));
}

bool block_release_chunk(struct cairn_heap *heap, void *chunk, uint16_t *tag)
{
    heap->population[*tag >> TAG_CLASS_SHIFT]--;
    heap->taken--;
    if (LIKELY(!span_give(&heap->bins, &heap->map, chunk, tag)))
        return false;
    release_span(heap, chunk);
    return true;
}

void block_release_pebble(struct cairn_heap *heap, struct pebble *pebble, struct map_place place)
{
    block_uncount(heap, pebble);
    heap->taken--;
    map_toggle_pebble(place);
    release_pebble(heap, pebble);
}

HEAP_SLOW_PATH void block_release_slab(struct cairn_heap *heap, struct slab *slab)
{
    heap->taken--;
    heap->population[slab->size_class] -= slab->count;
    slab_dissolve(&heap->classes[slab->size_class], &heap->map, slab);
    release_pebble(heap, pebble_of(slab));
}

HEAP_FLAT_PATH void block_recall(struct cairn_heap *heap)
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

HEAP_SLOW_PATH void block_recall_due(struct cairn_heap *heap)
{
    heap->retained.countdown = BLOCK_RECALL_PERIOD - 1;
    heap->retained.recalls++;
    if (heap->retained.loans)
        block_recall(heap);
    block_limit_loans(heap);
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

void block_release_retained(struct cairn_heap *heap)
{
    while (heap->retained.loans)
        block_recall(heap);
    release_spares(heap);
    if (heap->bins.has_lost_runs)
        find_lost_runs(heap);
}

HEAP_SLOW_PATH bool block_recover(struct cairn_heap *heap, unsigned tries)
{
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
    block_release_retained(heap);
    return true;
}
