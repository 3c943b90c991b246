// Heaps over the caller's own memory.
//
//   a range:  [ heap state (first range only) ][ leaves of the owner map ][ bucket ]
#include "mm/heap/bucket.h"
#include "mm/heap/cache.h"

// The part of a range that is not used yet.
struct range {
    uintptr_t start;
    uintptr_t end;
};

// Returns an empty range if `memory` is null, reaches the end of the address space or is too small
// to align.
static struct range aligned_range(void *memory, size_t bytes)
{
    uintptr_t start = (uintptr_t)memory;

    if (!memory || bytes < 2 * PEBBLE_UNIT || bytes > UINTPTR_MAX - start)
        return (struct range){0};
    return (struct range){align_up(start, PEBBLE_UNIT), align_down(start + bytes, PEBBLE_UNIT)};
}

static uintptr_t next_window(uintptr_t address, uintptr_t end)
{
    return address + min_size(end - address, MAP_WINDOW - address % MAP_WINDOW);
}

struct extent {
    uintptr_t start;
    size_t length;
};

// Returns the extent of the leaf that `address` needs, with length 0 if one exists. A heap with
// page hooks may later map the rest of the window, so its leaves cover whole windows.
static struct extent leaf_for(const struct cairn_heap *heap, uintptr_t address, uintptr_t end)
{
    uintptr_t window = align_down(address, MAP_WINDOW);

    if (!heap->source.config.mmap)
        return (struct extent){address, next_window(address, end) - address};
    return (struct extent){window, map_leaf_of(&heap->map, (void *)window) ? 0 : MAP_WINDOW};
}

// Makes a bucket of the range, which no other overlaps. On false nothing has changed.
static bool add_range(struct cairn_heap *heap, void *memory, size_t bytes, struct range range)
{
    ASSERT(range.start % PEBBLE_UNIT == 0 && range.start <= range.end);

    // Leaves start on a granule, and may not reach into what lies before the range.
    uintptr_t covered = align_up((uintptr_t)memory, MAP_GRANULE);
    size_t leaf_bytes = 0;

    if (covered < (uintptr_t)memory || covered >= range.end)
        return false;
    for (uintptr_t at = covered; at < range.end; at = next_window(at, range.end)) {
        size_t length = leaf_for(heap, at, range.end).length;
        leaf_bytes += length ? align_up(map_leaf_bytes(length), PEBBLE_UNIT) : 0;
    }
    size_t lead = max_size(leaf_bytes, covered - min_size(covered, range.start));
    if (range.end - range.start < lead + BUCKET_OVERHEAD + PEBBLE_MIN_SIZE)
        return false;

    char *leaves = __builtin_memset((void *)range.start, 0, leaf_bytes);
    for (uintptr_t at = covered; at < range.end; at = next_window(at, range.end)) {
        struct extent leaf = leaf_for(heap, at, range.end);
        if (!leaf.length) {
            map_leaf_of(&heap->map, (void *)at)->refcount++;
            continue;
        }
        map_add_leaf(&heap->map, (void *)leaves, leaf.start, leaf.length);
        leaves += align_up(map_leaf_bytes(leaf.length), PEBBLE_UNIT);
    }
    range.start += lead;
    struct bucket *bucket = bucket_init(heap, (void *)range.start, range.end - range.start,
                                        MALLOC_FLAGS_VIRTUAL, false);
    bucket->range_start = (uintptr_t)memory;
    bucket->range_slack = (uint8_t)(bytes - (range.end - (uintptr_t)memory));
    heap->groups[0].pages += bucket->pages;
    source_count(&heap->source, bytes);
    return true;
}

struct cairn_heap *cairn_heap_create_in(void *memory, size_t bytes,
                                        const struct cairn_config *config)
{
    struct source source;

    if (!heap_source_init(&source, config ? config : &(struct cairn_config){0}))
        return NULL;
    bytes = min_size(min_size(bytes, source.limit), BUCKET_MAX_BYTES);
    struct range range = aligned_range(memory, bytes);
    size_t size = range.end - range.start;
    size_t state = align_up(heap_state_bytes(&source.config, size), PEBBLE_UNIT);
    if (size < state)
        return NULL;
    struct cairn_heap *heap = __builtin_memset((void *)range.start, 0, state);
    heap_init(heap, &source, size);
    range.start += state;
    return add_range(heap, memory, bytes, range) ? heap : NULL;
}

static bool overlaps(struct range a, struct range b)
{
    return a.start < b.end && b.start < a.end;
}

static bool overlaps_pages(struct range range, const void *base, size_t pages)
{
    return overlaps(range,
                    (struct range){(uintptr_t)base, (uintptr_t)base + pages * CAIRN_PAGE_SIZE});
}

static bool overlaps_bucket(const struct cairn_heap *heap, struct range range,
                            const struct bucket *bucket)
{
    for (uintptr_t window = map_window(bucket); window < bucket->end_window; window++) {
        const struct map_leaf *leaf = map_leaf_of(&heap->map, (const void *)(window * MAP_WINDOW));
        if (leaf->is_mapped && overlaps_pages(range, leaf, 1))
            return true;
    }
    return overlaps(range, (struct range){bucket_start(bucket), bucket_limit(bucket)});
}

static bool overlaps_heap(const struct cairn_heap *heap, struct range range)
{
    for (const struct bucket *bucket = heap->first; bucket; bucket = bucket->next) {
        if (overlaps_bucket(heap, range, bucket))
            return true;
    }
    for (const struct cairn_cache *cache = heap->caches; cache; cache = cache->next) {
        if (overlaps_pages(range, cache, cache->pages))
            return true;
    }
    return overlaps_pages(range, heap, heap->own_pages);
}

bool cairn_heap_add_memory(struct cairn_heap *heap, void *memory, size_t bytes)
{
    bytes = min_size(bytes, BUCKET_MAX_BYTES);
    struct range range = aligned_range(memory, bytes);
    uintptr_t end = (uintptr_t)memory + bytes;

    heap_lock(heap);
    bool added = range.start < range.end && bytes <= heap->source.limit - heap->source.held &&
                 !overlaps_heap(heap, (struct range){(uintptr_t)memory, end}) &&
                 add_range(heap, memory, bytes, range);
    heap_unlock(heap);
    return added;
}
