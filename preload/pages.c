// Serves the heap from retained memory, or else from the reserve: new pages, mapped ahead of need.
//
// The reserve is handed out in rising order, so that a bucket can grow into the pages after it.
#include "preload/pages.h"

#include <cairn/cairn.h>
#include <string.h>

#include "preload/os.h"
#include "preload/retained.h"

// A new reserve is a fraction of the heap's size, so that it wastes little address space.
#define RESERVE_SHARE     16
#define RESERVE_MIN_BYTES (512 * KIB)
#define RESERVE_MAX_BYTES (32 * MIB)

static char *reserve;
static size_t reserve_bytes;
static size_t held_bytes;
static bool discarded; // since the last `pages_trim`

// Unmaps what is left of the reserve, and maps another. A size of 0 leaves none.
static bool replace_reserve(size_t size)
{
    os_unmap(reserve, reserve_bytes);
    reserve = size ? os_map(size, CAIRN_PAGE_SIZE) : NULL;
    reserve_bytes = reserve ? size : 0;
    return reserve;
}

static bool refill_reserve(size_t needed)
{
    size_t share = align_down(held_bytes / RESERVE_SHARE, CAIRN_PAGE_SIZE);
    size_t ahead = min_size(max_size(share, RESERVE_MIN_BYTES), RESERVE_MAX_BYTES);

    if (replace_reserve(needed + ahead))
        return true;
    // Address space is short, so drop the retained pages and map only what is needed.
    retained_release();
    return replace_reserve(needed);
}

static void *claim_from_reserve(size_t size)
{
    void *base = reserve;

    reserve += size;
    reserve_bytes -= size;
    held_bytes += size;
    retained_note_miss(size);
    return base;
}

static void *claim_retained(void *base, size_t size, uint32_t flags)
{
    held_bytes += size;
    return flags & MALLOC_FLAGS_CLEAR ? memset(base, 0, size) : base;
}

void *pages_take(size_t count, uint32_t flags, void *context)
{
    (void)context;
    if (count > PTRDIFF_MAX / CAIRN_PAGE_SIZE)
        return NULL;
    size_t size = count * CAIRN_PAGE_SIZE;
    void *base = retained_take(size, CAIRN_PAGE_SIZE);
    if (base)
        return claim_retained(base, size, flags);
    return size <= reserve_bytes || refill_reserve(size) ? claim_from_reserve(size) : NULL;
}

void pages_give(void *base, size_t count, void *context)
{
    (void)context;
    held_bytes -= count * CAIRN_PAGE_SIZE;
    retained_add(base, count * CAIRN_PAGE_SIZE);
}

static bool take_at(char *base, size_t size, uint32_t flags)
{
    if (retained_take_at(base, size))
        return claim_retained(base, size, flags);
    return base == reserve && size <= reserve_bytes && claim_from_reserve(size);
}

bool pages_resize(void *base, size_t count, size_t new_count, uint32_t flags, void *context)
{
    char *kept_end = (char *)base + min_size(count, new_count) * CAIRN_PAGE_SIZE;

    if (new_count > count)
        return take_at(kept_end, (new_count - count) * CAIRN_PAGE_SIZE, flags);
    pages_give(kept_end, count - new_count, context);
    return true;
}

void pages_discard(void *base, size_t count, void *context)
{
    (void)context;
    discarded |= os_purge(base, count * CAIRN_PAGE_SIZE);
}

// Linux has the retained pages and the reserve mapped, but they are free, so they do not count.
bool pages_is_mapped(const void *address, void *context)
{
    (void)context;
    if (retained_contains(address) || (uintptr_t)address - (uintptr_t)reserve < reserve_bytes)
        return false;
    return os_is_mapped(address);
}

bool pages_trim(void)
{
    bool any = retained_release() || discarded;

    discarded = false;
    replace_reserve(0);
    return any;
}
