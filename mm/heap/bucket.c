// Maps and unmaps buckets, with the owner map's leaves that cover them, and keeps their index.
#include "mm/heap/bucket.h"

#define KEY_FRACTION_BITS 12
#define KEY_BITS          (KEY_FRACTION_BITS + 5)

// Returns a bucket's key in the bucket index. The size is encoded like a floating-point number,
// exact up to 512 KiB, and shifted by the kind, so that each kind has a trie to itself.
uint32_t bucket_key(size_t kind_number, size_t size)
{
    uint32_t units = pebble_key(size);
    uint32_t fraction = size_index_path(units) >> (32 - KEY_FRACTION_BITS);

    return (1U << KEY_BITS | highest_bit(units) << KEY_FRACTION_BITS | fraction) << kind_number;
}

_Static_assert(KEY_BITS + HEAP_KINDS <= SIZE_INDEX_LEVELS, "the index has a trie for each kind");

struct bucket *bucket_find(const struct cairn_heap *heap, size_t kind_number, size_t size)
{
    for (uint32_t key = bucket_key(kind_number, size);; key += 1U << kind_number) {
        struct size_node *node = size_index_best(&heap->bucket_index, key);
        if (!node)
            return NULL;
        struct bucket *bucket = (void *)((char *)node - offsetof(struct bucket, node));
        if (bucket->kind_number != kind_number)
            return NULL;
        if (bucket->largest >= size)
            return bucket;
    }
}

static void unindex(struct cairn_heap *heap, struct bucket *bucket)
{
    if (bucket->node.key)
        size_index_remove(&heap->bucket_index, &bucket->node);
    bucket->node.key = 0;
}

HEAP_FLAT_PATH void bucket_switch(struct cairn_heap *heap, struct bucket *bucket)
{
    struct bucket_group *group = &heap->groups[bucket->kind_number];
    struct bucket *old = group->current;

    unindex(heap, bucket);
    if (old && old->largest)
        size_index_insert(&heap->bucket_index, &old->node,
                          bucket_key(old->kind_number, old->largest));
    group->current = bucket;
    group->best_from = SIZE_MAX;
}

static void list_bucket(struct cairn_heap *heap, struct bucket *bucket)
{
    heap->buckets++;
    if (!heap->first) {
        heap->first = bucket;
        return;
    }
    bucket->prev = heap->first;
    bucket->next = heap->first->next;
    bucket->prev->next = bucket;
    if (bucket->next)
        bucket->next->prev = bucket;
}

struct bucket *bucket_init(struct cairn_heap *heap, void *base, size_t bytes, uint32_t kind,
                           bool is_private)
{
    ASSERT((uintptr_t)base % PEBBLE_UNIT == 0 && bytes % PEBBLE_UNIT == 0);
    ASSERT(bytes >= BUCKET_OVERHEAD + PEBBLE_MIN_SIZE && bytes <= BUCKET_MAX_BYTES);

    struct bucket *bucket = base;

    bucket->magic = BUCKET_MAGIC;
    bucket->pages = bytes / CAIRN_PAGE_SIZE;
    bucket->prev = bucket->next = NULL;
    bucket->bytes = bytes;
    bucket->kind = kind;
    bucket->kind_number = (uint8_t)heap_kind_number(kind);
    bucket->is_private = is_private;
    bucket->is_spare = false;
    bucket->mapping_count = 0;
    bucket->end_window = 0;
    bucket->node.key = 0;
    bucket->free_pebbles = (struct size_index){0};
    bucket_set_fit(bucket, heap->source.config.fit);
    pebble_fill_bucket(bucket);
    list_bucket(heap, bucket);
    bucket_make_current(heap, bucket);
    return bucket;
}

// Returns the first window of the owner map that lies wholly past `bytes` at `base`.
static uintptr_t window_after(const void *base, size_t bytes)
{
    return ((uintptr_t)base + bytes - 1) / MAP_WINDOW + 1;
}

// Makes a bucket of a new mapping, or gives the mapping back.
static struct bucket *adopt_mapping(struct cairn_heap *heap, void *base, size_t pages,
                                    uint32_t kind, size_t lead)
{
    uintptr_t end_window = window_after(base, lead ? lead + 1 : pages * CAIRN_PAGE_SIZE);

    if (!map_cover(&heap->map, &heap->source, map_window(base), end_window)) {
        source_unmap(&heap->source, base, pages);
        return NULL;
    }
    struct bucket *bucket = bucket_init(heap, base, pages * CAIRN_PAGE_SIZE, kind, lead != 0);
    struct bucket_group *group = &heap->groups[bucket->kind_number];
    bucket->end_window = end_window;
    bucket->mapping_pages[bucket->mapping_count++] = (uint32_t)pages;
    heap->releasable += bucket != heap->first;
    group->pages += pages;
    if (!lead)
        group->newest = bucket;
    return bucket;
}

struct bucket *bucket_add(struct cairn_heap *heap, size_t pages, uint32_t flags, size_t lead)
{
    if (pages > BUCKET_MAX_BYTES / CAIRN_PAGE_SIZE)
        return NULL;
    void *base = source_map(&heap->source, pages, flags);
    return base ? adopt_mapping(heap, base, pages, heap_kind(flags), lead) : NULL;
}

static void note_unmap(struct cairn_heap *heap, const struct bucket *bucket, size_t pages_left)
{
    heap->released[heap->unmaps++ % HEAP_RELEASES] = (struct released_pages){
        .base = (uintptr_t)bucket + pages_left * CAIRN_PAGE_SIZE,
        .bytes = (bucket->pages - pages_left) * CAIRN_PAGE_SIZE,
    };
}

static uintptr_t end_window_for(const struct bucket *bucket, size_t pages)
{
    return bucket->is_private ? bucket->end_window : window_after(bucket, pages * CAIRN_PAGE_SIZE);
}

// Updates the bucket after its mapping has grown or shrunk. The owner map already covers new pages.
static void set_pages(struct cairn_heap *heap, struct bucket *bucket, size_t pages)
{
    heap->groups[bucket->kind_number].pages += pages - bucket->pages;
    bucket->end_window = end_window_for(bucket, pages);
    bucket->pages = pages;
    bucket->bytes = pages * CAIRN_PAGE_SIZE;
    bucket_make_current(heap, bucket);
    pebble_follow_bucket_end(bucket);
}

// True if an adjacent mapping may be appended to `bucket`. Not to the first bucket, which is never
// released, and not with `mmap_resize`, since only a bucket of one mapping can shrink.
static bool can_join(const struct cairn_heap *heap, const struct bucket *bucket)
{
    return !heap->source.config.mmap_resize && bucket_is_releasable(heap, bucket) &&
           bucket->mapping_count < BUCKET_MAX_MAPPINGS;
}

// Appends a new mapping to `bucket` if it starts at the bucket's end, or else unmaps it.
static bool join(struct cairn_heap *heap, struct bucket *bucket, void *base, size_t pages)
{
    ASSERT(can_join(heap, bucket));
    if (base != bucket_end(bucket) || !map_cover(&heap->map, &heap->source, bucket->end_window,
                                                 end_window_for(bucket, bucket->pages + pages))) {
        source_unmap(&heap->source, base, pages);
        return false;
    }
    bucket->mapping_pages[bucket->mapping_count++] = (uint32_t)pages;
    set_pages(heap, bucket, bucket->pages + pages);
    return true;
}

struct bucket *bucket_add_or_join(struct cairn_heap *heap, struct bucket *bucket, size_t pages)
{
    void *base = source_map(&heap->source, pages, bucket->kind);

    if (!base)
        return NULL;
    if (base == bucket_end(bucket) && can_join(heap, bucket))
        return join(heap, bucket, base, pages) ? bucket : NULL;
    return adopt_mapping(heap, base, pages, bucket->kind, 0);
}

HEAP_SLOW_PATH bool bucket_resize(struct cairn_heap *heap, struct bucket *bucket, size_t pages)
{
    ASSERT(heap_is_locked(heap));

    struct source *source = &heap->source;

    if (pages >
        min_size(BUCKET_MAX_BYTES / CAIRN_PAGE_SIZE, bucket->pages + source_headroom(source)))
        return false;
    if (pages > bucket->pages && can_join(heap, bucket)) {
        void *base = source_map(source, pages - bucket->pages, bucket->kind);
        return base && join(heap, bucket, base, pages - bucket->pages);
    }
    uintptr_t old_end = bucket->end_window;
    uintptr_t new_end = end_window_for(bucket, pages);
    // Map the owner map's leaves first: that can always be undone, and a resize cannot.
    if (!source->config.mmap_resize || !bucket->mapping_count ||
        !map_cover(&heap->map, source, old_end, new_end))
        return false;
    if (!source_resize(source, bucket, bucket->pages, pages, bucket->kind)) {
        map_uncover(&heap->map, source, old_end, new_end);
        return false;
    }
    map_uncover(&heap->map, source, new_end, old_end);
    if (pages < bucket->pages)
        note_unmap(heap, bucket, pages);
    bucket->mapping_pages[0] = (uint32_t)pages;
    set_pages(heap, bucket, pages);
    return true;
}

static void unlist_bucket(struct cairn_heap *heap, struct bucket *bucket)
{
    struct bucket_group *group = &heap->groups[bucket->kind_number];

    heap->buckets--;
    heap->releasable--;
    group->pages -= bucket->pages;
    if (group->newest == bucket)
        group->newest = NULL;
    if (group->current == bucket)
        group->current = NULL;
    if (bucket->prev)
        bucket->prev->next = bucket->next;
    if (bucket->next)
        bucket->next->prev = bucket->prev;
    unindex(heap, bucket);
}

HEAP_FLAT_PATH void bucket_remove(struct cairn_heap *heap, struct bucket *bucket)
{
    char *end = bucket_end(bucket);

    unlist_bucket(heap, bucket);
    note_unmap(heap, bucket, 0);
    map_uncover(&heap->map, &heap->source, map_window(bucket), bucket->end_window);
    // Unmap in reverse order, since the first mapping holds the header that lists them.
    for (size_t mapping = bucket->mapping_count; mapping--;) {
        size_t pages = bucket->mapping_pages[mapping];
        end -= pages * CAIRN_PAGE_SIZE;
        source_unmap(&heap->source, end, pages);
    }
}
