// `cairn_free` and `cairn_usable_size`. Every pointer is validated, on the fast path too.
#include "mm/heap/quarantine.h"
#include "mm/heap/report.h"
#include "mm/heap/retention.h"

static HEAP_SLOW_PATH void refuse(struct cairn_heap *heap, void *address)
{
    if (address)
        report_bad_block(heap, address);
}

// Handles a slab that was full or is now empty. An empty one is kept alive by retaining one of its
// slots, unless its class already retains a block.
static HEAP_SLOW_PATH void update_slab(struct slab *slab)
{
    struct cairn_heap *heap = slab->owner.heap;
    size_t size_class = slab->size_class;
    uint8_t *state = &slab->links[slab->first_free];

    if (!slab_update_ring(&heap->classes[size_class], slab))
        return;
    if (slab->count > 1 && size_class < heap->class_count && !heap->classes[size_class].full &&
        (heap->classes[size_class].spare || retention_borrow_node(heap, size_class))) {
        retained_push(heap, &heap->classes[size_class], slab_pop(slab, STATE_LIVE), state);
    } else {
        block_release_slab(heap, slab);
        retention_settle(heap, true);
    }
}

static HEAP_FLAT_PATH void free_pebble(struct cairn_heap *heap, void *address)
{
    struct pebble *pebble = (struct pebble *)((uintptr_t)address - sizeof *pebble);
    struct map_place place;

    if (UNLIKELY(!map_find(&heap->map, address, &place) || !map_has_pebble_at(place) ||
                 !block_pebble_is_live(pebble) || !block_is_sound(pebble))) {
        refuse(heap, address);
    } else if (UNLIKELY(heap->quarantine)) {
        quarantine_add(heap, pebble);
    } else {
        block_release_pebble(heap, pebble, place);
        retention_settle(heap, true);
    }
}

static HEAP_FLAT_PATH void release_chunk(struct cairn_heap *heap, void *address, uint16_t *tag)
{
    size_t size_class = *tag >> TAG_CLASS_SHIFT;

    if (retention_borrow_node(heap, size_class)) {
        retained_push(heap, &heap->classes[size_class], address, span_state_byte(tag));
    } else {
        retention_settle(heap, block_release_chunk(heap, address, tag));
    }
}

static HEAP_SLOW_PATH void free_chunk(struct owner *owner, void *address)
{
    struct cairn_heap *heap = owner->heap;
    uint16_t *tag = span_locate(owner, address);

    // A pebble may start in the granule of an owner that follows it.
    if (UNLIKELY(!tag)) {
        free_pebble(heap, address);
        return;
    }
    struct size_class *class = heap->classes + (*tag >> TAG_CLASS_SHIFT);
    if (LIKELY(class->spare))
        retained_push(heap, class, address, span_state_byte(tag));
    else
        release_chunk(heap, address, tag);
}

static HEAP_FAST_PATH void free_owned(struct owner *owner, void *address)
{
    size_t slot;
    struct slab *slab = slab_locate(owner, address, &slot);

    if (UNLIKELY(!slab || !slab_is_live(slab, slot)))
        free_chunk(owner, address);
    else if (UNLIKELY(slab_push(slab, slot)))
        update_slab(slab);
}

// Lets `cairn_free` reach `free_pebble` with one jump.
static HEAP_TAIL_CALL void free_unowned(struct cairn_heap *heap, void *address)
{
    free_pebble(heap, address);
}

static HEAP_FAST_PATH void free_anywhere(struct cairn_heap *heap, void *address)
{
    struct owner *owner = map_owner(&heap->map, address);

    if (LIKELY(owner))
        free_owned(owner, address);
    else
        free_pebble(heap, address);
}

// For an address that is not in a root leaf of the owner map.
static HEAP_TAIL_CALL void free_past_root(struct cairn_heap *heap, void *address)
{
    ASSERT(!heap->source.config.lock);
    free_anywhere(heap, address);
}

static HEAP_TAIL_CALL void free_with_lock(struct cairn_heap *heap, void *address)
{
    const struct cairn_config *config = &heap->source.config;

    if (UNLIKELY(!address))
        return;
    config->lock(config->context);
    heap_set_lock_held(heap, true);
    free_anywhere(heap, address);
    heap_set_lock_held(heap, false);
    config->unlock(config->context);
}

void cairn_free(struct cairn_heap *heap, void *block)
{
    struct map_place place;

    if (UNLIKELY(!map_find_in_root(&heap->quick_map, block, &place)))
        heap->source.config.lock ? free_with_lock(heap, block) : free_past_root(heap, block);
    else if (UNLIKELY(!map_owner_at(place)))
        free_unowned(heap, block);
    else
        free_owned(map_owner_at(place), block);
}

size_t cairn_usable_size(struct cairn_heap *heap, const void *block)
{
    struct block found;

    heap_lock(heap);
    size_t size = block_locate(heap, block, &found) ? block_size(heap, &found) : 0;
    heap_unlock(heap);
    return size;
}
