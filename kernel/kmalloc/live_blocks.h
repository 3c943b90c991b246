// The blocks that are in use. The normal kernel finds them by a walk of the kernel heap, and the
// debug kernel has records of every allocator's.
#ifndef KERNEL_KMALLOC_LIVE_BLOCKS_H
#define KERNEL_KMALLOC_LIVE_BLOCKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// One block, or several that have the same name and caller.
struct live_blocks {
    size_t count;
    size_t bytes;     // of them all: as asked for in the debug kernel, else usable
    const char *name; // unescaped; null or empty if there is none
    uintptr_t caller; // an address within the call; 0 in the normal kernel
};

// It runs under a lock, so it may neither allocate nor free.
typedef void live_blocks_visitor(const struct live_blocks *live, void *context);

// A block that comes or goes meanwhile may be left out.
void live_blocks_visit(live_blocks_visitor *visit, void *context);

#endif
