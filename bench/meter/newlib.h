// The part of newlib that its dlmalloc, mallocr.c, needs. That file gets this header and no other.
#ifndef BENCH_METER_NEWLIB_H
#define BENCH_METER_NEWLIB_H

#include "bench/meter/pages.h"

// Built as in newlib, its calls take a context first, as Cairn's take a heap.
#define INTERNAL_NEWLIB
#define DEFINE_MALLOC
#define DEFINE_FREE
#define DEFINE_REALLOC

#define _POINTER_INT long
#define INT_MAX      __INT_MAX__
#define ENOMEM       12

#define MORECORE_FAILURE            NULL
#define _sbrk_r(context, increment) pages_sbrk(increment)

struct _reent {
    int _errno;
};

void *_malloc_r(struct _reent *context, size_t size);
void _free_r(struct _reent *context, void *address);
void *_realloc_r(struct _reent *context, void *address, size_t size);

// These compile to nothing, so the figures are those of an allocator without a lock.
static inline void __malloc_lock(struct _reent *context)
{
    (void)context;
}

static inline void __malloc_unlock(struct _reent *context)
{
    (void)context;
}

#endif
