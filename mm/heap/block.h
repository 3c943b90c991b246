// Finds the block at an address, and takes and releases blocks. The caller holds the lock.
#ifndef MM_HEAP_BLOCK_H
#define MM_HEAP_BLOCK_H

#include "mm/heap/canary.h"
#include "mm/heap/growth.h"

// A size that leaves room for headers and the widest padding in the largest bucket.
#define BLOCK_MAX_SIZE (BUCKET_MAX_BYTES - 2 * (size_t)CAIRN_MAX_ALIGNMENT)

// A block that grows past this size moves to a pebble, where it may grow again without moving.
#define BLOCK_GROWING_SIZE CLASS_MAX_SIZE

// A slot or a chunk, or else a pebble.
struct block {
    uint8_t *state;
    size_t size_class;
    struct pebble *pebble;
};

static HEAP_FAST_PATH bool block_pebble_is_live(const struct pebble *pebble)
{
    return (pebble->local_flags & (PEBBLE_USED | PEBBLE_POISONED)) == PEBBLE_USED;
}

// A pebble may share its granule with an owner that follows it, and that another CPU is destroying.
// So only one that lies before the block is read. Null wraps, and fails too.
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

// True if a block of `size` should stay where it has `usable` bytes: it fits, and fills over half.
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

// Makes a live block with no class of a free pebble that suits the request.
HEAP_PRIVATE struct pebble *block_carve(struct cairn_heap *heap, struct pebble *pebble,
                                        const struct pebble_request *request);

// These take a block that is live or cached, and a slab that is empty. The pebble is sound. The
// first returns true if its span has gone too.
HEAP_PRIVATE bool block_release_chunk(struct cairn_heap *heap, void *chunk, uint16_t *tag);
HEAP_PRIVATE void block_release_pebble(struct cairn_heap *heap, struct pebble *pebble,
                                       struct map_place place);
HEAP_PRIVATE void block_release_slab(struct cairn_heap *heap, struct slab *slab);

// Returns true if the slab needed attention, after which it may be gone.
static HEAP_FAST_PATH bool block_release_slot(struct cairn_heap *heap, struct slab *slab,
                                              size_t slot)
{
    if (LIKELY(!slab_push(slab, slot)))
        return false;
    if (slab_attend(&heap->classes[slab->size_class], slab))
        block_release_slab(heap, slab);
    return true;
}

#endif
