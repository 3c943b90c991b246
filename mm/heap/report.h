// Calls the `report` hook. The caller holds the lock. The hook may never return, so the lock is
// released while it runs.
#ifndef MM_HEAP_REPORT_H
#define MM_HEAP_REPORT_H

#include "mm/heap/heap.h"

// Reports why `address` cannot be freed or resized.
HEAP_PRIVATE void report_bad_block(struct cairn_heap *heap, const void *address);
// Finds and reports the first damaged header.
HEAP_PRIVATE void report_damage(struct cairn_heap *heap);

// Describes a damaged pebble, and the last block of the intact pebble `before`, which may be null.
HEAP_PRIVATE void report_describe_pebble(const struct cairn_heap *heap, const struct pebble *pebble,
                                         const struct pebble *before, struct cairn_report *report);
// Describes a change in the canaries or poison of `pebble`. With none, the report has no address.
HEAP_PRIVATE void report_describe_canary(const struct cairn_heap *heap, const struct pebble *pebble,
                                         struct cairn_report *report);
// Sends the report, unless it has no address.
HEAP_PRIVATE void report_send(struct cairn_heap *heap, struct cairn_report *report);

#endif
