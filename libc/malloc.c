// `malloc` and its family, on the kernel heap. A program may replace any of them, and newlib then
// calls the replacement too.
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#include <cairn/kernel.h>

#include "lib/bits.h"

#define REPLACEABLE __attribute__((weak))

static void *or_set_errno(void *block)
{
    if (!block)
        errno = ENOMEM;
    return block;
}

REPLACEABLE void *malloc(size_t size)
{
    return or_set_errno(kmalloc(size));
}

REPLACEABLE void free(void *block)
{
    kfree(block);
}

// Not `kcalloc`, for the sake of a program that replaces only `malloc` and `free`.
REPLACEABLE void *calloc(size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        return or_set_errno(NULL);
    void *block = malloc(total);
    return block ? memset(block, 0, total) : NULL;
}

REPLACEABLE void *realloc(void *block, size_t size)
{
    void *resized = krealloc(block, size);
    return block && size == 0 ? NULL : or_set_errno(resized);
}

REPLACEABLE void *memalign(size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment)) {
        errno = EINVAL;
        return NULL;
    }
    return or_set_errno(kmalloc_ex(size, alignment, MALLOC_FLAGS_VIRTUAL, NULL));
}

REPLACEABLE void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

REPLACEABLE int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;
    void *block = memalign(alignment, size);
    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}

// newlib's own calls.

void *_malloc_r(struct _reent *state, size_t size)
{
    (void)state;
    return malloc(size);
}

void *_calloc_r(struct _reent *state, size_t count, size_t size)
{
    (void)state;
    return calloc(count, size);
}

void *_realloc_r(struct _reent *state, void *block, size_t size)
{
    (void)state;
    return realloc(block, size);
}

void _free_r(struct _reent *state, void *block)
{
    (void)state;
    free(block);
}
