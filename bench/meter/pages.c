// A page source with one flag for each page.
#include "bench/meter/pages.h"

#include <cairn/cairn.h>

#include "bench/meter/clock.h"
#include "lib/bits.h"
#include "lib/string.h"

#define MAX_PAGES (UINTPTR_MAX / CAIRN_PAGE_SIZE + 1)

static struct {
    size_t first, end; // page numbers
    size_t held, peak;
    size_t break_offset; // bytes from the first page
    uint32_t instructions;
    bool taken[MAX_PAGES];
} pool;

void pages_init(uintptr_t start, uintptr_t end)
{
    pool.first = start / CAIRN_PAGE_SIZE;
    pool.end = end / CAIRN_PAGE_SIZE;
}

// Returns the first page of the lowest free run of that length, or 0.
static size_t find_run(size_t pages)
{
    size_t start = pool.first;

    for (size_t page = start; page < pool.end; page++) {
        if (pool.taken[page])
            start = page + 1;
        else if (page - start + 1 == pages)
            return start;
    }
    return 0;
}

// Out of line, so that the registers that it saves are not charged to the heap.
static __attribute__((noinline)) void *take(size_t pages, uint32_t flags)
{
    size_t first = find_run(pages);
    void *base = (void *)(first * CAIRN_PAGE_SIZE);

    if (first == 0)
        return NULL;
    memset(&pool.taken[first], true, pages);
    if (flags & MALLOC_FLAGS_CLEAR)
        memset(base, 0, pages * CAIRN_PAGE_SIZE);
    pool.held += pages;
    pool.peak = max_size(pool.peak, pool.held);
    return base;
}

void *pages_map(size_t pages, uint32_t flags, void *context)
{
    uint32_t start = clock_now();
    void *base = take(pages, flags);

    (void)context;
    pool.instructions += clock_now() - start;
    return base;
}

void pages_unmap(void *base, size_t pages, void *context)
{
    uint32_t start = clock_now();

    (void)context;
    memset(&pool.taken[(uintptr_t)base / CAIRN_PAGE_SIZE], false, pages);
    pool.held -= pages;
    pool.instructions += clock_now() - start;
}

// Out of line, for the same reason as `take`.
static __attribute__((noinline)) void *move_break(ptrdiff_t increment)
{
    uintptr_t old_break = pool.first * CAIRN_PAGE_SIZE + pool.break_offset;
    // An offset below zero wraps, and so fails the same test as one past the end.
    size_t offset = pool.break_offset + (size_t)increment;

    if (offset > (pool.end - pool.first) * CAIRN_PAGE_SIZE)
        return NULL;
    pool.break_offset = offset;
    pool.held = align_up(offset, CAIRN_PAGE_SIZE) / CAIRN_PAGE_SIZE;
    pool.peak = max_size(pool.peak, pool.held);
    return (void *)old_break;
}

void *pages_sbrk(ptrdiff_t increment)
{
    uint32_t start = clock_now();
    void *old_break = move_break(increment);

    pool.instructions += clock_now() - start;
    return old_break;
}

uint32_t pages_instructions(void)
{
    return pool.instructions;
}

size_t pages_peak_bytes(void)
{
    return pool.peak * CAIRN_PAGE_SIZE;
}
