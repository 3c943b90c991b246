// The heap's supply of pages: the user's hooks, under the limit.
#ifndef MM_HEAP_SOURCE_H
#define MM_HEAP_SOURCE_H

#include <cairn/cairn.h>

#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/heap/compiler.h"

// All in bytes.
struct source {
    struct cairn_config config;
    size_t held;
    size_t peak;
    size_t limit;
};

static inline size_t source_pages_for(size_t bytes)
{
    return bytes / CAIRN_PAGE_SIZE + (bytes % CAIRN_PAGE_SIZE != 0); // rounds up, and cannot wrap
}

// Returns the pages that the limit still allows.
static inline size_t source_headroom(const struct source *source)
{
    return (source->limit - source->held) / CAIRN_PAGE_SIZE;
}

static inline void source_count(struct source *source, size_t more_bytes)
{
    source->held += more_bytes;
    source->peak = max_size(source->peak, source->held);
}

// These two fail, with null or false, when the limit or the hook refuses, or there is no hook.
HEAP_PRIVATE void *source_map(struct source *source, size_t pages, uint32_t flags);
HEAP_PRIVATE bool source_resize(struct source *source, void *base, size_t pages, size_t new_pages,
                                uint32_t flags);
HEAP_PRIVATE void source_unmap(struct source *source, void *base, size_t pages);

#endif
