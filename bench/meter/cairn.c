// Cairn under the meter, in each of its modes.
#include <cairn/cairn.h>

#include "bench/meter/allocator.h"
#include "bench/meter/pages.h"

#define ALIGNMENT 64

static struct cairn_heap *heap;
static struct cairn_cache *cache;

static void empty_hook(void *context)
{
    (void)context;
}

static bool create_heap(size_t initial_size, void (*lock_hook)(void *context))
{
    heap = cairn_heap_create(&(struct cairn_config){
        .mmap = pages_map,
        .mmap_free = pages_unmap,
        .initial_size = initial_size,
        .lock = lock_hook,
        .unlock = lock_hook,
    });
    return heap != NULL;
}

static bool create_plain(size_t initial_size)
{
    return create_heap(initial_size, NULL);
}

static bool create_locked(size_t initial_size)
{
    return create_heap(initial_size, empty_hook);
}

static bool create_cached(size_t initial_size)
{
    if (!create_locked(initial_size))
        return false;
    cache = cairn_cache_create(heap, 0);
    return cache != NULL;
}

static void *alloc_plain(size_t size)
{
    return cairn_alloc(heap, size);
}

static void *alloc_cached(size_t size)
{
    return cairn_cache_alloc(cache, size);
}

static void *alloc_aligned(size_t size)
{
    return cairn_alloc_ex(heap, size, ALIGNMENT, 0, NULL);
}

static void *alloc_named(size_t size)
{
    return cairn_alloc_ex(heap, size, 0, 0, "rx ring");
}

static void *alloc_physical(size_t size)
{
    return cairn_alloc_ex(heap, size, 0, MALLOC_FLAGS_PHYSICAL, NULL);
}

static void free_plain(void *address)
{
    cairn_free(heap, address);
}

static void free_cached(void *address)
{
    cairn_cache_free(cache, address);
}

static void *resize(void *address, size_t size)
{
    return cairn_realloc(heap, address, size);
}

static bool check(void)
{
    return cairn_heap_check(heap);
}

const struct allocator allocators[] = {
    {"plain", create_plain, alloc_plain, free_plain, resize, check},
    {"lock", create_locked, alloc_plain, free_plain, resize, check},
    {"cache", create_cached, alloc_cached, free_cached, resize, check},
    {"aligned", create_plain, alloc_aligned, free_plain, resize, check},
    {"named", create_plain, alloc_named, free_plain, resize, check},
    {"physical", create_plain, alloc_physical, free_plain, resize, check},
    {0},
};
