// Retained memory: freed pages that stay mapped, so that reusing them costs no page faults.
// Sizes are whole pages, in bytes. The caller holds the lock.
#ifndef PRELOAD_RETAINED_H
#define PRELOAD_RETAINED_H

#include "lib/bits.h"

#define RETAINED_MAX_BYTES (96 * MIB)

// Takes over a range. If too much is then retained, the oldest pages are unmapped.
void retained_add(void *base, size_t size);

// Returns pages that may hold anything, or null. `alignment` is a power of two.
void *retained_take(size_t size, size_t alignment);
// Takes exactly this range, if a retained run starts with it.
bool retained_take_at(void *base, size_t size);
bool retained_contains(const void *address);
// Notes that a request had to be served with new pages, so that more may be retained next time.
void retained_note_miss(size_t size);

// Unmaps everything, and forgets the misses. Returns false if nothing was retained.
bool retained_release(void);

#endif
