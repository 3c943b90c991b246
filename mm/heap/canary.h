// Canaries: what a heap in checking mode writes around a block, to find stray writes by.
//
//   [ pebble | canary ][ the bytes asked for | canary | their number, disguised ]
//
// The first canary is the header's padding. On i386 there is none, and an underflow meets `next`.
#ifndef MM_HEAP_CANARY_H
#define MM_HEAP_CANARY_H

#include "mm/heap/pebble.h"

// What canaries add to a block, at least.
#define CANARY_BYTES (32 + sizeof(size_t))

// Puts canaries in a used pebble whose payload has CANARY_BYTES more than `size`.
HEAP_PRIVATE void canary_write(struct pebble *pebble, size_t size);
// Marks a block as freed, and fills it with poison. Its canaries are whole again afterwards.
HEAP_PRIVATE void canary_poison(struct pebble *pebble);

// Returns the bytes that the block's owner may use; if that is overwritten, the most there were.
HEAP_PRIVATE size_t canary_size(const struct pebble *pebble);
// Returns the first byte of the block's canaries or poison that has changed, or null.
HEAP_PRIVATE const void *canary_find_damage(const struct pebble *pebble);

static inline size_t canary_usable_size(const struct pebble *pebble)
{
    return pebble->local_flags & PEBBLE_CANARY ? canary_size(pebble) : pebble->size;
}

#endif
