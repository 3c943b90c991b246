// The search for a free pebble, and the policy by which the heap grows.
#include "mm/heap/growth.h"

#include "mm/heap/bucket.h"
#include "mm/heap/inspect.h"
#include "mm/heap/release.h"

// The heap grows by a fraction of its size, so the unused end of the newest bucket stays small:
// 1/GROWTH_EARLY_SHARE until a step holds any slab or span, and later 1/GROWTH_SHARE.
#define GROWTH_EARLY_SHARE 48
#define GROWTH_EARLY_PAGES ((size_t)16)
#define GROWTH_SHARE       128
#define GROWTH_MIN_PAGES   ((size_t)2)
#define GROWTH_MAX_PAGES   ((size_t)128)
// Pages go back a bucket at a time, so a bucket stops growing for new blocks at this size.
#define GROWN_MAX_PAGES ((size_t)1024)
// The same limit for joining adjacent mappings, which saves only the unused end of each.
#define JOINED_MAX_PAGES ((size_t)128)
// A dedicated bucket of more pages than this is private: it never serves another block.
#define SHARED_MAX_PAGES ((size_t)256)

static bool fits(const struct pebble *pebble, const struct pebble_request *request)
{
    return request->alignment <= PEBBLE_UNIT ||
           pebble_padding(pebble, request->alignment) <= pebble->size - request->size;
}

// Returns the size at which a free pebble serves the request wherever it lies.
static size_t size_with_padding(const struct pebble_request *request)
{
    if (request->alignment <= PEBBLE_UNIT)
        return request->size;
    return request->size + request->alignment - PEBBLE_UNIT + PEBBLE_MIN_SPAN;
}

// Looks in the bucket whose `largest` is nearest above the size, so that large holes stay whole.
static HEAP_FLAT_PATH struct pebble *search_index(struct cairn_heap *heap, size_t kind_number,
                                                  size_t size)
{
    struct bucket_group *group = &heap->groups[kind_number];
    struct bucket *bucket = bucket_find(heap, kind_number, size);
    const struct bucket *current = group->current;

    if (bucket && (!current || current->largest < size || bucket->largest < current->largest))
        bucket_switch(heap, bucket);
    else if (!current || current->largest < size)
        return NULL;
    group->best_from = size;
    return pebble_find(group->current, size);
}

// Uses the current bucket, unless that would split its largest hole for a much smaller request.
static HEAP_FAST_PATH struct pebble *search(struct cairn_heap *heap, size_t kind_number,
                                            size_t size)
{
    const struct bucket_group *group = &heap->groups[kind_number];

    if (group->current && group->current->largest >= size) {
        struct pebble *pebble = pebble_find(group->current, size);
        if (size >= group->best_from || pebble->size < group->current->largest ||
            pebble->size < 2 * size)
            return pebble;
    }
    return search_index(heap, kind_number, size);
}

static HEAP_FAST_PATH struct pebble *prepare(struct cairn_heap *heap, struct pebble *pebble)
{
    if (UNLIKELY(pebble->magic != PEBBLE_MAGIC)) {
        heap->met_damage = true;
        return NULL;
    }
    bucket_make_current(heap, pebble->parent);
    if (UNLIKELY(pebble->parent->is_spare))
        release_reuse_spare(heap, pebble->parent);
    return pebble;
}

struct pebble *growth_find(struct cairn_heap *heap, struct pebble_request *request)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(pebble_is_valid_size(request->size));

    size_t kind_number = heap_kind_number(request->flags);
    struct pebble *pebble = search(heap, kind_number, request->size);

    if (pebble && UNLIKELY(!fits(pebble, request)))
        pebble = search_index(heap, kind_number, size_with_padding(request));
    return pebble ? prepare(heap, pebble) : growth_map(heap, request);
}

HEAP_SLOW_PATH struct pebble *growth_search_all(struct cairn_heap *heap,
                                                const struct pebble_request *request)
{
    for (const struct bucket *bucket = NULL; (bucket = inspect_next_bucket(heap, bucket));) {
        if (bucket->kind != heap_kind(request->flags) || bucket->is_private ||
            bucket->largest < request->size)
            continue;
        for (struct pebble *pebble = NULL; (pebble = inspect_next_pebble(bucket, pebble));) {
            if (pebble_is_free(pebble) && pebble->size >= request->size && fits(pebble, request))
                return prepare(heap, pebble);
        }
    }
    return NULL;
}

// Returns the farthest that the request's payload can start from the start of a new bucket.
static size_t lead_bytes(const struct pebble_request *request)
{
    if (request->alignment <= PEBBLE_UNIT)
        return BUCKET_OVERHEAD;
    // A bucket starts on a page, so the padding ends by the first multiple of the alignment.
    return align_up(BUCKET_OVERHEAD + PEBBLE_MIN_SPAN, request->alignment);
}

static size_t growth_step(const struct bucket_group *group)
{
    size_t early =
        min_size(max_size(group->pages / GROWTH_EARLY_SHARE, GROWTH_MIN_PAGES), GROWTH_EARLY_PAGES);

    return min_size(max_size(early, group->pages / GROWTH_SHARE), GROWTH_MAX_PAGES);
}

// Grows the newest bucket of the kind where the source allows, or else adds one.
static struct bucket *grow_shared(struct cairn_heap *heap, const struct pebble_request *request,
                                  size_t pages)
{
    struct bucket *newest = heap->groups[heap_kind_number(request->flags)].newest;
    size_t behind =
        max_size(pages, source_pages_for(sizeof(struct pebble) + size_with_padding(request)));

    if (newest && heap->source.config.mmap_resize && newest->pages + behind <= GROWN_MAX_PAGES &&
        bucket_resize(heap, newest, newest->pages + behind))
        return newest;
    // `pages` is enough for a new bucket, so it is also enough if the pages join `newest`.
    if (newest && newest->pages + pages <= JOINED_MAX_PAGES)
        return bucket_add_or_join(heap, newest, pages);
    return bucket_add(heap, pages, heap_kind(request->flags), 0);
}

static struct bucket *grow_dedicated(struct cairn_heap *heap, const struct pebble_request *request,
                                     size_t pages)
{
    uint32_t flags = heap_kind(request->flags) | (request->flags & MALLOC_FLAGS_CLEAR);
    bool is_private = request->wanted > request->size || pages > SHARED_MAX_PAGES;

    return bucket_add(heap, pages, flags, is_private ? lead_bytes(request) : 0);
}

HEAP_FLAT_PATH struct pebble *growth_map(struct cairn_heap *heap, struct pebble_request *request)
{
    ASSERT(heap_is_locked(heap));

    bool dedicated = request->size >= GROWTH_DEDICATED_BYTES;
    size_t needed = source_pages_for(lead_bytes(request) + request->size);
    size_t pages = max_size(source_pages_for(lead_bytes(request) + request->wanted), needed);
    struct bucket *bucket = NULL;

    if (request->size >= heap->source.limit)
        return NULL;
    release_before_growth(heap, request->size);
    if (!dedicated)
        pages = max_size(pages, growth_step(&heap->groups[heap_kind_number(request->flags)]));
    // If the mapping fails, retry with fewer extra pages.
    for (size_t extra = pages - needed;; extra /= 4) {
        bucket = dedicated ? grow_dedicated(heap, request, needed + extra)
                           : grow_shared(heap, request, needed + extra);
        if (bucket || !extra)
            break;
    }
    if (!bucket)
        return NULL;
    request->fresh = dedicated;
    return prepare(heap, bucket->last);
}

// Extends the bucket of a pebble that is followed only by free space.
static bool extend_bucket(struct cairn_heap *heap, const struct pebble *pebble, size_t size,
                          size_t wanted)
{
    struct bucket *bucket = pebble->parent;
    size_t offset = (size_t)((char *)pebble_payload(pebble) - (char *)bucket);
    size_t needed = source_pages_for(offset + size);

    if (pebble->next && (pebble->next != bucket->last || !pebble_is_free(pebble->next)))
        return false;
    // A large step would need many leaves of the owner map. Fail, so that the block moves to a
    // private bucket.
    if (!bucket->is_private && needed - bucket->pages > GROWN_MAX_PAGES)
        return false;
    // Likewise if the bucket grows by joining: a new leaf could be mapped at its end and block
    // that.
    if (!bucket->is_private && !heap->source.config.mmap_resize && size >= GROWTH_DEDICATED_BYTES)
        return false;
    // Resizing can be repeated, but only a few mappings can be joined, so those get extra pages.
    size_t pages = heap->source.config.mmap_resize ? needed : source_pages_for(offset + wanted);
    for (size_t extra = max_size(pages, needed) - needed;
         !bucket_resize(heap, bucket, needed + extra); extra /= 4) {
        if (!extra)
            return false;
    }
    return true;
}

bool growth_resize(struct cairn_heap *heap, struct pebble *pebble, size_t size, size_t wanted)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(block_is_sound(pebble));

    bool shrinks = size < pebble->size;

    bucket_make_current(heap, pebble->parent);
    if (!pebble_resize(pebble, size))
        return extend_bucket(heap, pebble, size, wanted) && pebble_resize(pebble, size);
    if (shrinks)
        release_large_tail(heap, pebble->parent);
    return true;
}
