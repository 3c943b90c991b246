// Canaries: known bytes that checking mode writes around a block, to detect out-of-bounds writes.
//
//   [ pebble | canary ][ the bytes asked for | canary | requested size, encoded ]
//
// The first canary is the header's padding. On i386 there is none, and an underflow hits `next`.
#ifndef MM_HEAP_CANARY_H
#define MM_HEAP_CANARY_H

#include "mm/heap/pebble.h"

// What canaries add to a block, at least.
#define CANARY_BYTES (32 + sizeof(size_t))

// Puts canaries in a used pebble whose payload has CANARY_BYTES more than `size`.
HEAP_PRIVATE void canary_write(struct pebble *pebble, size_t size);
// Marks a block as freed, fills it with poison, and rewrites its canaries.
HEAP_PRIVATE void canary_poison(struct pebble *pebble);

// Returns the requested size. If the stored size is overwritten, returns the largest possible one.
HEAP_PRIVATE size_t canary_size(const struct pebble *pebble);
// Returns the first byte of the block's canaries or poison that has changed, or null.
HEAP_PRIVATE const void *canary_find_damage(const struct pebble *pebble);

static inline size_t canary_usable_size(const struct pebble *pebble)
{
    return pebble->local_flags & PEBBLE_CANARY ? canary_size(pebble) : pebble->size;
}

#endif
