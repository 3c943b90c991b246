// The walk over all of a heap's parts, and the totals that come from it.
#include "mm/heap/inspect.h"

static struct cairn_part bucket_part(const struct bucket *bucket)
{
    return (struct cairn_part){
        .kind = CAIRN_PART_BUCKET,
        .address = bucket,
        .size = bucket->bytes,
        .flags = bucket->kind,
        .fit = bucket->local_flags & BUCKET_BEST_FIT ? CAIRN_FIT_BEST : CAIRN_FIT_FIRST,
    };
}

static void describe_owner_part(const struct cairn_heap *heap, const struct owner *owner,
                                struct cairn_part *part)
{
    part->kind = CAIRN_PART_SLAB;
    part->span = owner->first_slot == OWNER_SPAN;
    part->slot_size = part->span ? SPAN_UNIT : ((const struct slab *)owner)->size;
    for (struct piece piece = {0}; inspect_next_piece(owner, &piece);) {
        part->slots += piece.size / part->slot_size;
        if (piece.state >= STATE_CLEARED) {
            part->used_blocks++;
            part->used_bytes += heap_class_shape(heap, piece.size_class).size;
        }
    }
}

static void describe_block_part(const struct cairn_heap *heap, const struct pebble *pebble,
                                struct cairn_part *part)
{
    struct cairn_block block;

    inspect_find_in(heap, pebble, NULL, &block);
    part->kind = CAIRN_PART_BLOCK;
    part->used_blocks = block.used;
    part->used_bytes = block.used ? block.size : 0;
    part->flags = block.flags;
    __builtin_memcpy(part->name, block.name, CAIRN_NAME_SIZE);
}

static struct cairn_part pebble_part(const struct cairn_heap *heap, struct pebble *pebble)
{
    struct cairn_part part = bucket_part(pebble->parent);
    const struct owner *owner = inspect_owner(heap, pebble);

    part.kind = CAIRN_PART_FREE;
    part.address = pebble_payload(pebble);
    part.size = pebble->size;
    if (owner)
        describe_owner_part(heap, owner, &part);
    else if (!pebble_is_free(pebble))
        describe_block_part(heap, pebble, &part);
    return part;
}

static void visit_parts(const struct cairn_heap *heap,
                        void (*visit)(const struct cairn_part *part, void *context), void *context)
{
    for (const struct bucket *bucket = NULL; (bucket = inspect_next_bucket(heap, bucket));) {
        struct cairn_part part = bucket_part(bucket);
        visit(&part, context);
        for (struct pebble *pebble = NULL; (pebble = inspect_next_pebble(bucket, pebble));) {
            part = pebble_part(heap, pebble);
            visit(&part, context);
        }
    }
}

void cairn_heap_walk(struct cairn_heap *heap,
                     void (*visit)(const struct cairn_part *part, void *context), void *context)
{
    heap_lock(heap);
    visit_parts(heap, visit, context);
    heap_unlock(heap);
}

static void count_part(const struct cairn_part *part, void *context)
{
    struct cairn_stats *stats = context;

    stats->pebbles += part->kind != CAIRN_PART_BUCKET;
    stats->used_blocks += part->used_blocks;
    stats->used_bytes += part->used_bytes;
    if (part->kind == CAIRN_PART_SLAB) {
        stats->slabs++;
        stats->spans += part->span;
        stats->free_bytes += part->slots * part->slot_size - part->used_bytes;
    } else if (part->kind == CAIRN_PART_FREE) {
        stats->free_bytes += part->size;
        stats->largest_free = max_size(stats->largest_free, part->size);
    }
}

void cairn_heap_stats(struct cairn_heap *heap, struct cairn_stats *stats)
{
    heap_lock(heap);
    *stats = (struct cairn_stats){
        .held_bytes = heap->source.held,
        .peak_held_bytes = heap->source.peak,
        .limit = heap->source.config.limit,
        .buckets = heap->buckets,
        .faults = heap->faults,
    };
    visit_parts(heap, count_part, stats);
    heap_unlock(heap);
}
