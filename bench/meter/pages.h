// The page source of the measured allocators. It is first-fit, and counts its own instructions so
// that the meter can subtract them.
#ifndef BENCH_METER_PAGES_H
#define BENCH_METER_PAGES_H

#include <stddef.h>
#include <stdint.h>

// Hands out the pages from `start` to `end`. Both are page-aligned.
void pages_init(uintptr_t start, uintptr_t end);

// The hooks `mmap` and `mmap_free`.
void *pages_map(size_t pages, uint32_t flags, void *context);
void pages_unmap(void *base, size_t pages, void *context);

// Moves the break, below which whole pages count as held. Returns the old break, or null if the new
// one is outside the pool. An allocator uses either this or the two hooks above.
void *pages_sbrk(ptrdiff_t increment);

// The instructions spent in the hooks so far. It wraps, as the clock does.
uint32_t pages_instructions(void);
// The most bytes that the allocator held at one time.
size_t pages_peak_bytes(void);

#endif
