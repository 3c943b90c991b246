// Calls the page hooks and counts what they give.
#include "mm/heap/source.h"

void *source_map(struct source *source, size_t pages, uint32_t flags)
{
    ASSERT(pages != 0);
    if (!source->config.mmap || pages > source_headroom(source))
        return NULL;
    void *base = source->config.mmap(pages, flags, source->config.context);
    ASSERT((uintptr_t)base % CAIRN_PAGE_SIZE == 0);
    if (base)
        source_count(source, pages * CAIRN_PAGE_SIZE);
    return base;
}

bool source_resize(struct source *source, void *base, size_t pages, size_t new_pages,
                   uint32_t flags)
{
    if (!source->config.mmap_resize || new_pages > pages + source_headroom(source) ||
        !source->config.mmap_resize(base, pages, new_pages, flags, source->config.context))
        return false;
    source->held -= pages * CAIRN_PAGE_SIZE;
    source_count(source, new_pages * CAIRN_PAGE_SIZE);
    return true;
}

void source_unmap(struct source *source, void *base, size_t pages)
{
    source->held -= pages * CAIRN_PAGE_SIZE; // first, since these pages may hold `source` itself
    source->config.mmap_free(base, pages, source->config.context);
}
