// The malloc family, with glibc's rules for errno and for odd arguments.
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "preload/huge.h"
#include "preload/process.h"

// FAST_PATH inlines the cache's fast path into a function. SLOW_PATH keeps a function out of line.
#define FAST_PATH __attribute__((flatten))
#define SLOW_PATH __attribute__((noinline))

#define MALLOC_ALIGNMENT ((size_t)16)
// From this size on, `calloc` may be given fresh pages, which it need not touch.
#define FRESH_SIZE (128 * KIB)
// The C library frees a few blocks after a thread's last destructor, when a new cache would never
// be closed. So a thread that does not allocate gets its cache only after this many frees.
#define FREES_WITHOUT_CACHE 256

static void *or_no_memory(void *block)
{
    if (!block)
        errno = ENOMEM;
    return block;
}

static SLOW_PATH void *allocate_slowly(size_t size)
{
    if (size >= HUGE_SIZE)
        return or_no_memory(huge_alloc(size, MALLOC_ALIGNMENT, 0));
    if (process_open_cache())
        return cairn_cache_alloc(process_cache, size);
    return or_no_memory(process_heap() ? cairn_alloc(process_heap(), size) : NULL);
}

static void *allocate(size_t size)
{
    struct cairn_cache *cache = process_cache;

    if (UNLIKELY(!cache || size >= HUGE_SIZE))
        return allocate_slowly(size);
    return cairn_cache_alloc(cache, size);
}

static void release_without_cache(void *block)
{
    static _Thread_local unsigned frees;

    if (!process_heap())
        return;
    cairn_free(process_heap(), block);
    if (++frees % FREES_WITHOUT_CACHE == 0)
        process_open_cache();
}

static SLOW_PATH void release_slowly(void *block)
{
    if (!block || huge_free(block))
        return;
    if (process_cache)
        cairn_cache_free(process_cache, block);
    else
        release_without_cache(block);
}

static void release(void *block)
{
    struct cairn_cache *cache = process_cache;

    if (UNLIKELY(!cache || huge_is_possible(block)))
        release_slowly(block);
    else
        cairn_cache_free(cache, block);
}

// Copies a block to `target` and frees it, unless `target` is null.
static void *move_to(void *target, void *block, size_t bytes)
{
    if (target) {
        memcpy(target, block, bytes);
        release(block);
    }
    return target;
}

static void *resize_huge(void *block, size_t old_size, size_t size)
{
    if (size >= HUGE_SIZE / 2)
        return huge_resize(block, size);
    void *moved = move_to(allocate(size), block, min_size(size, old_size));
    return moved ? moved : huge_resize(block, size);
}

static void *resize_in_heap(struct cairn_heap *heap, void *block, size_t size)
{
    if (size < HUGE_SIZE && process_cache)
        return cairn_cache_realloc(process_cache, block, size);
    // A bad pointer has no size, and goes on to the heap, which reports it.
    size_t old_size = size < HUGE_SIZE ? 0 : cairn_usable_size(heap, block);
    if (old_size)
        return move_to(allocate(size), block, min_size(size, old_size));
    return cairn_realloc(heap, block, size);
}

static SLOW_PATH void *resize_slowly(void *block, size_t size)
{
    if (!block)
        return allocate(size);
    if (size == 0) {
        release(block);
        return NULL;
    }
    size_t old_size = huge_size(block);
    if (old_size)
        return or_no_memory(resize_huge(block, old_size, size));
    return or_no_memory(process_heap() ? resize_in_heap(process_heap(), block, size) : NULL);
}

static void *resize(void *block, size_t size)
{
    struct cairn_cache *cache = process_cache;

    if (UNLIKELY(!cache || huge_is_possible(block) || size >= HUGE_SIZE))
        return resize_slowly(block, size);
    return cairn_cache_realloc(cache, block, size);
}

// `alignment` is a power of two.
static SLOW_PATH void *allocate_with(size_t size, size_t alignment, uint32_t flags)
{
    if (size >= HUGE_SIZE || alignment > CAIRN_MAX_ALIGNMENT)
        return or_no_memory(huge_alloc(size, alignment, flags));
    struct cairn_heap *heap = process_heap();
    return or_no_memory(heap ? cairn_alloc_ex(heap, size, alignment, flags, NULL) : NULL);
}

static void *allocate_aligned(size_t alignment, size_t size)
{
    return alignment <= MALLOC_ALIGNMENT ? allocate(size) : allocate_with(size, alignment, 0);
}

// Returns SIZE_MAX, which makes any request fail, if the product overflows.
static size_t array_size(size_t count, size_t size)
{
    size_t bytes;

    return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved

EXPORT FAST_PATH void *malloc(size_t size)
{
    return allocate(size);
}

EXPORT FAST_PATH void free(void *block)
{
    release(block);
}

EXPORT void *calloc(size_t count, size_t size)
{
    size_t bytes = array_size(count, size);

    if (bytes >= FRESH_SIZE)
        return allocate_with(bytes, 1, MALLOC_FLAGS_CLEAR);
    void *block = allocate(bytes);
    return block ? memset(block, 0, bytes) : NULL;
}

EXPORT void *realloc(void *block, size_t size)
{
    return resize(block, size);
}

EXPORT void *reallocarray(void *block, size_t count, size_t size)
{
    return resize(block, array_size(count, size));
}

EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    if (is_power_of_two(alignment))
        return allocate_aligned(alignment, size);
    errno = EINVAL;
    return NULL;
}

// Rounds any alignment up to a power of two.
EXPORT void *memalign(size_t alignment, size_t size)
{
    size_t rounded = MALLOC_ALIGNMENT;

    while (rounded && rounded < alignment)
        rounded *= 2;
    return aligned_alloc(rounded, size);
}

EXPORT int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *block = allocate_aligned(alignment, size);
    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}

EXPORT void *valloc(size_t size)
{
    return allocate_aligned(CAIRN_PAGE_SIZE, size);
}

EXPORT void *pvalloc(size_t size)
{
    // Rounding must not wrap an absurd size round to a small one.
    return allocate_aligned(CAIRN_PAGE_SIZE, max_size(align_up(size, CAIRN_PAGE_SIZE), size));
}

EXPORT size_t malloc_usable_size(void *block)
{
    if (!block || !process_heap())
        return 0;
    size_t size = huge_size(block);
    return size ? size : cairn_usable_size(process_heap(), block);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
