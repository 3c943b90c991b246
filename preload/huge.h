// Blocks of whole pages outside the heap: of any size and alignment, and cheap to resize.
#ifndef PRELOAD_HUGE_H
#define PRELOAD_HUGE_H

#include <cairn/cairn.h>

#include "lib/bits.h"

// Every block of this size or more is huge.
#define HUGE_SIZE MIB

// A quick filter: true for every huge block, for null, and for few of the heap's blocks. It tests
// only page alignment, since `mremap` keeps no more than that.
static inline bool huge_is_possible(const void *block)
{
    return (uintptr_t)block % CAIRN_PAGE_SIZE == 0;
}

// `alignment` is a power of two. Only CLEAR is heeded. Returns null if there is no memory.
void *huge_alloc(size_t size, size_t alignment, uint32_t flags);
// Returns 0 unless `block` is a live huge block.
size_t huge_size(const void *block);
// Returns false, and does nothing, unless `block` is a live huge block.
bool huge_free(void *block);
// Returns the block's new address, or null with the block as it was.
void *huge_resize(void *block, size_t size);

#endif
