// The quarantine of checking mode: freed blocks stay here, poisoned, to catch a write after free.
#ifndef MM_HEAP_QUARANTINE_H
#define MM_HEAP_QUARANTINE_H

#include "mm/heap/heap.h"

#define QUARANTINE_RING_SIZE 250

struct quarantined {
    struct pebble *pebble;
    size_t size; // a copy, since the header may be damaged meanwhile
};

// It lies outside the buckets, where stray writes do not reach. All zero is empty.
struct quarantine {
    size_t oldest;
    size_t count;
    size_t bytes;
    struct quarantined ring[QUARANTINE_RING_SIZE];
};

// Takes a live block that is being freed, and reports it if a canary has changed.
HEAP_PRIVATE void quarantine_add(struct cairn_heap *heap, struct pebble *pebble);
// Verifies and releases every quarantined block, if the heap is in checking mode. Takes the lock.
HEAP_PRIVATE void quarantine_drain(struct cairn_heap *heap);

#endif
