// The kernel heap's per-CPU caches, and how one CPU gets the others to flush theirs.
#ifndef KERNEL_KMALLOC_PERCPU_CACHE_H
#define KERNEL_KMALLOC_PERCPU_CACHE_H

#include <cairn/cairn.h>

#include "arch/x86/percpu_area.h"

// Only its own CPU uses a cache, and with IRQs off.
static inline struct cairn_cache *percpu_cache_of(unsigned cpu)
{
    return percpu_areas[cpu].heap_cache;
}

// Gives `cpu`, which does not run yet or is the caller's, a cache that suits a machine with `cpus`
// of them. Returns false if there is no memory.
bool percpu_cache_add(struct cairn_heap *heap, unsigned cpu, unsigned cpus);
// For a CPU that did not start. It need not have a cache.
void percpu_cache_remove(unsigned cpu);

// Empties every cache, but for that of a CPU which keeps its IRQs off for half a second.
void percpu_caches_drain(void);

#endif
