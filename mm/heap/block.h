// Finds, allocates and releases blocks. A block is one allocation: a slot, a chunk or a pebble.
#ifndef MM_HEAP_BLOCK_H
#define MM_HEAP_BLOCK_H

#include "mm/heap/canary.h"
#include "mm/heap/growth.h"

// The largest request. It leaves space for headers and alignment padding in the largest bucket.
#define BLOCK_MAX_SIZE (BUCKET_MAX_BYTES - 2 * (size_t)CAIRN_MAX_ALIGNMENT)

// A block that grows past this size moves to a pebble, where it may grow again without moving.
#define BLOCK_GROWING_SIZE CLASS_MAX_SIZE

// A located block. A slot or a chunk has `state` and `size_class`; a pebble has only `pebble`.
struct block {
    uint8_t *state;
    size_t size_class;
    struct pebble *pebble;
};

static HEAP_FAST_PATH bool block_pebble_is_live(const struct pebble *pebble)
{
    return (pebble->local_flags & (PEBBLE_USED | PEBBLE_POISONED)) == PEBBLE_USED;
}

// True if `owner` is not null and starts before `address`. A pebble can share its granule with a
// later slab or span, which another CPU may be destroying, so a later owner must not be read.
static HEAP_FAST_PATH bool block_may_lie_in(const struct owner *owner, const void *address)
{
    return (uintptr_t)owner - 1 < (uintptr_t)address;
}

// Returns false unless a live slot or chunk starts at `address`. If one does, this needs no lock.
static HEAP_FAST_PATH bool block_locate_in(struct owner *owner, const void *address,
                                           struct block *block)
{
    size_t slot;

    if (UNLIKELY(!block_may_lie_in(owner, address)))
        return false;
    struct slab *slab = slab_locate(owner, address, &slot);
    if (LIKELY(slab)) {
        *block = (struct block){&slab->links[slot], slab->size_class, NULL};
        return slab_is_live(slab, slot);
    }
    uint16_t *tag = span_locate(owner, address);
    if (LIKELY(tag))
        *block = (struct block){span_state_byte(tag), *tag >> TAG_CLASS_SHIFT, NULL};
    return tag != NULL;
}

// Returns false unless a live block starts at `address`, which may be any value.
HEAP_PRIVATE bool block_locate(const struct cairn_heap *heap, const void *address,
                               struct block *block);
HEAP_PRIVATE size_t block_size(const struct cairn_heap *heap, const struct block *block);

// True if `realloc` to `size` should keep a block of `usable` bytes: it fits, and fills over half.
static inline bool block_suits(size_t usable, size_t size)
{
    return size <= usable && align_up(size, CLASS_STEP) > usable / 2;
}

// Returns false if the headers that freeing or resizing a block's pebble would follow are damaged.
static HEAP_FAST_PATH bool block_is_sound(const struct pebble *pebble)
{
    // An overflow reaches a header's magic first, and an underflow its `next`.
    if (pebble->magic != PEBBLE_MAGIC)
        return false;
    if (pebble->next ? (char *)pebble->next != pebble_end(pebble)
                     : !pebble->parent || pebble->parent->last != pebble)
        return false;
    return (!pebble->prev || pebble->prev->magic == PEBBLE_MAGIC) &&
           (!pebble->next || pebble->next->magic == PEBBLE_MAGIC);
}

// Takes a pebble out of the population of its aligned class, if it is in one.
static inline void block_uncount(struct cairn_heap *heap, struct pebble *pebble)
{
    if (UNLIKELY(pebble_counted_in(pebble) - heap->class_count < CLASS_ALIGNED_COUNT)) {
        heap->population[pebble_counted_in(pebble)]--;
        pebble->unnamed.counted_in = 0;
    }
}

// Cuts a live block, with no size class, from a free pebble that fits the request.
HEAP_PRIVATE struct pebble *block_carve(struct cairn_heap *heap, struct pebble *pebble,
                                        const struct pebble_request *request);

// These release a live or cached block, or an empty slab. `block_release_chunk` returns true if the
// chunk was the last of its span, which is then released too.
HEAP_PRIVATE bool block_release_chunk(struct cairn_heap *heap, void *chunk, uint16_t *tag);
HEAP_PRIVATE void block_release_pebble(struct cairn_heap *heap, struct pebble *pebble,
                                       struct map_place place);
HEAP_PRIVATE void block_release_slab(struct cairn_heap *heap, struct slab *slab);

// Returns true if the slab was full or is now empty. An empty slab is released.
static HEAP_FAST_PATH bool block_release_slot(struct cairn_heap *heap, struct slab *slab,
                                              size_t slot)
{
    if (LIKELY(!slab_push(slab, slot)))
        return false;
    if (slab_update_ring(&heap->classes[slab->size_class], slab))
        block_release_slab(heap, slab);
    return true;
}

#endif
