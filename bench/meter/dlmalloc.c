// The rival under the meter: newlib's dlmalloc, with its default settings.
#include "bench/meter/allocator.h"
#include "bench/meter/newlib.h"

// Enough for a chunk's header and the least that dlmalloc leaves in its top chunk.
#define OVERHEAD_BYTES 64

static struct _reent state;
// Loaded at each call, as Cairn's heap pointer is, so that both pay for the load.
static struct _reent *context;

static void *alloc(size_t size)
{
    return _malloc_r(context, size);
}

static void release(void *address)
{
    _free_r(context, address);
}

static void *resize(void *address, size_t size)
{
    return _realloc_r(context, address, size);
}

// dlmalloc has no initial size, but it keeps up to 128 KiB that was allocated and freed.
static bool create(size_t initial_size)
{
    context = &state;
    void *block = alloc(initial_size - OVERHEAD_BYTES);
    release(block);
    return block != NULL;
}

const struct allocator allocators[] = {
    {"plain", create, alloc, release, resize, NULL},
    {0},
};
