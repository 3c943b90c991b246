// Allocates pebble blocks, and releases slots, chunks and pebbles.
#include "mm/heap/block.h"

#include "mm/heap/release.h"

bool block_locate(const struct cairn_heap *heap, const void *address, struct block *block)
{
    ASSERT(heap_is_locked(heap));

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
    ASSERT(heap_is_locked(heap));

    size_t size = request->size;
    size_t padding =
        request->alignment > PEBBLE_UNIT ? pebble_padding(pebble, request->alignment) : 0;

    // In a dedicated bucket the block also takes the rest of the last page. Otherwise a small block
    // could land there and keep the whole bucket mapped.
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
    ASSERT(heap_is_locked(heap));
    heap->population[*tag >> TAG_CLASS_SHIFT]--;
    heap->taken--;
    if (LIKELY(!span_give(&heap->bins, &heap->map, chunk, tag)))
        return false;
    release_span(heap, chunk);
    return true;
}

void block_release_pebble(struct cairn_heap *heap, struct pebble *pebble, struct map_place place)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(block_is_sound(pebble));
    block_uncount(heap, pebble);
    heap->taken--;
    map_toggle_pebble(place);
    release_pebble(heap, pebble);
}

HEAP_SLOW_PATH void block_release_slab(struct cairn_heap *heap, struct slab *slab)
{
    ASSERT(heap_is_locked(heap));
    heap->taken--;
    heap->population[slab->size_class] -= slab->count;
    slab_destroy(&heap->classes[slab->size_class], &heap->map, slab);
    release_pebble(heap, pebble_of(slab));
}
