// Tells the user's hook of a fault. The caller holds the lock. The hook may stop the caller for
// good, so the lock is released while it runs.
#ifndef MM_HEAP_REPORT_H
#define MM_HEAP_REPORT_H

#include "mm/heap/heap.h"

// Works out why `address` cannot be freed or resized.
HEAP_PRIVATE void report_bad_block(struct cairn_heap *heap, const void *address);
// Finds the first damaged header.
HEAP_PRIVATE void report_damage(struct cairn_heap *heap);

// Names a damaged pebble, and the last block of the sound one before it, which may be null.
HEAP_PRIVATE void report_word_pebble(const struct cairn_heap *heap, const struct pebble *pebble,
                                     const struct pebble *before, struct cairn_report *report);
// Words what has changed in the canaries or the poison of `pebble`, if anything has.
HEAP_PRIVATE void report_word_canary(const struct cairn_heap *heap, const struct pebble *pebble,
                                     struct cairn_report *report);
// Sends the report, unless it has no address.
HEAP_PRIVATE void report_send(struct cairn_heap *heap, struct cairn_report *report);

#endif
