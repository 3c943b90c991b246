// Describes blocks, and walks a heap that may be damaged.
#ifndef MM_HEAP_INSPECT_H
#define MM_HEAP_INSPECT_H

#include "mm/heap/block.h"

// Returns what is wrong with the header of `pebble`, which lies in `bucket` after `prev`, or null.
// When nothing is, its `next` is safe to follow.
HEAP_PRIVATE const char *inspect_pebble_fault(const struct bucket *bucket,
                                              const struct pebble *prev,
                                              const struct pebble *pebble);

// False if `bucket`, which may be any value, cannot be the address of one.
HEAP_PRIVATE bool inspect_may_be_bucket(const struct cairn_heap *heap, const struct bucket *bucket);
// These return the one after `prev`, or the first if `prev` is null. They return null at the end
// and at a damaged header.
HEAP_PRIVATE struct bucket *inspect_next_bucket(const struct cairn_heap *heap,
                                                const struct bucket *prev);
HEAP_PRIVATE struct pebble *inspect_next_pebble(const struct bucket *bucket,
                                                const struct pebble *prev);
// Returns null if `address` is outside the heap.
HEAP_PRIVATE const struct bucket *inspect_bucket_holding(const struct cairn_heap *heap,
                                                         const void *address);

// Returns the slab or span that a pebble holds, or null.
HEAP_PRIVATE const struct owner *inspect_owner(const struct cairn_heap *heap,
                                               const struct pebble *pebble);

// A slot, a chunk or a free run.
struct piece {
    char *address;
    size_t size; // with a chunk's spare units
    enum block_state state;
    size_t size_class;
};

// Steps to the owner's next piece, or to its first if `piece` is zeroed. Returns false at the end
// and at a damaged tag.
HEAP_PRIVATE bool inspect_next_piece(const struct owner *owner, struct piece *piece);

// Describes a live block.
HEAP_PRIVATE void inspect_describe(const struct cairn_heap *heap, void *address,
                                   const struct block *block, struct cairn_block *description);
// Describes a pebble by its header alone, which may hold anything.
HEAP_PRIVATE void inspect_describe_damaged(const struct pebble *pebble,
                                           struct cairn_block *description);
// Describes the block of a sound pebble that contains `address`, or with null, its last block.
HEAP_PRIVATE bool inspect_find_in(const struct cairn_heap *heap, const struct pebble *pebble,
                                  const void *address, struct cairn_block *description);
// As `cairn_heap_find`.
HEAP_PRIVATE bool inspect_find(const struct cairn_heap *heap, const void *address,
                               struct cairn_block *description);

#endif
