// The heap's invariants. Each function returns what is wrong, or null.
//
// Every header is verified, in address order, before any link of an index or a slab ring is
// followed. So a corrupted heap gives a report here, and not a crash.
#include "mm/heap/bucket.h"
#include "mm/heap/cache.h"
#include "mm/heap/check_owner.h"
#include "mm/heap/inspect.h"
#include "mm/heap/report.h"

// What the walk has seen, to compare with what the heap has recorded.
struct census {
    size_t bytes;
    size_t buckets;
    size_t blocks; // pebble blocks
    struct owner_census owners;
};

// Follows the path of a node's key from the root, through nodes whose links are sound.
static bool is_indexed(const struct size_index *index, const struct size_node *node)
{
    unsigned level = highest_bit(node->key);
    const struct size_node *at = index->roots[level];

    for (uint32_t path = size_index_path(node->key); at; path <<= 1) {
        // Nodes of equal key are chained from one trie node, and their links were checked before.
        if (at == node || (at->key == node->key && at->twin))
            return index->levels >> level & 1;
        at = at->child[path >> 31];
    }
    return false;
}

static bool points_into(const struct bucket *bucket, const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)bucket < bucket->bytes - sizeof(struct size_node) &&
           (uintptr_t)pointer % sizeof(void *) == 0;
}

static bool leads_back(const struct bucket *bucket, struct size_node *const *link)
{
    return !*link || (points_into(bucket, *link) && (*link)->link == link);
}

static bool has_sound_links(const struct bucket *bucket, const struct size_node *node)
{
    return points_into(bucket, node->link) && *node->link == node &&
           leads_back(bucket, &node->twin) && leads_back(bucket, &node->child[0]) &&
           leads_back(bucket, &node->child[1]);
}

static const char *free_pebble_fault(const struct cairn_heap *heap, const struct pebble *pebble)
{
    const struct bucket *bucket = pebble->parent;
    struct map_place place;

    if (pebble->prev && pebble_is_free(pebble->prev))
        return "two free pebbles are not merged";
    if (pebble->sent_flags != bucket_type(bucket) || pebble->alignment)
        return "a free pebble has the attributes of a block";
    if (map_find(&heap->map, pebble_payload(pebble), &place) && map_has_pebble_at(place))
        return "a live block's pebble is marked free";
    if (pebble->node.key != pebble_key(pebble->size) || !has_sound_links(bucket, &pebble->node))
        return "a free pebble's index node is overwritten";
    return NULL;
}

static const char *block_fault(const struct pebble *pebble)
{
    uintptr_t payload = (uintptr_t)pebble_payload(pebble);
    bool aligned = pebble->sent_flags & MALLOC_FLAGS_ALIGNED;

    if ((pebble->sent_flags & ~HEAP_ALL_FLAGS) ||
        heap_kind(pebble->sent_flags) != pebble->parent->kind)
        return "a block's flags do not suit its bucket";
    if (aligned != (pebble->alignment != 0) ||
        (aligned && (!is_power_of_two(pebble->alignment) || payload % pebble->alignment)))
        return "a block is not on its alignment";
    return NULL;
}

static const char *contents_fault(const struct cairn_heap *heap, const struct pebble *pebble,
                                  struct census *census)
{
    const struct owner *owner = inspect_owner(heap, pebble);

    if (pebble->local_flags & ~(heap->quarantine ? PEBBLE_ALL_FLAGS : PEBBLE_USED))
        return "a pebble has an unknown flag";
    if (pebble_is_free(pebble))
        return free_pebble_fault(heap, pebble);
    if (owner)
        return check_owner(heap, owner, &census->owners);
    census->blocks++;
    census->owners.population += pebble_counted_in(pebble) != 0;
    return block_fault(pebble);
}

static const char *pebbles_fault(const struct cairn_heap *heap, const struct bucket *bucket,
                                 struct census *census, struct cairn_report *report)
{
    const struct pebble *prev = NULL;

    for (const struct pebble *pebble = bucket->first; pebble; pebble = pebble->next) {
        const char *fault = inspect_pebble_fault(bucket, prev, pebble);
        if (!fault)
            fault = contents_fault(heap, pebble, census);
        if (fault) {
            report_describe_pebble(heap, pebble, prev, report);
            return fault;
        }
        prev = pebble;
    }
    return prev == bucket->last ? NULL : "a bucket does not point to its last pebble";
}

// Compares a bucket's index and `largest` with its pebbles, which are sound.
static const char *totals_fault(const struct cairn_heap *heap, const struct bucket *bucket)
{
    size_t largest = 0;

    for (const struct pebble *pebble = bucket->first; pebble; pebble = pebble->next) {
        if (!pebble_is_free(pebble))
            continue;
        if (!is_indexed(&bucket->free_pebbles, &pebble->node))
            return "a free pebble is missing from the index";
        largest = max_size(largest, pebble->size);
    }
    if (bucket->largest != largest ||
        size_index_largest(&bucket->free_pebbles) != pebble_key(largest))
        return "a bucket's `largest` is wrong";
    if ((bucket_is_releasable(heap, bucket) && bucket_is_empty(bucket)) != bucket->is_spare)
        return "an empty bucket was not released";
    return NULL;
}

static const char *header_fault(const struct cairn_heap *heap, const struct bucket *prev,
                                const struct bucket *bucket)
{
    if (bucket->magic != BUCKET_MAGIC)
        return "a bucket's magic is overwritten";
    if (bucket->local_flags & ~BUCKET_BEST_FIT)
        return "a bucket has an unknown flag";
    if (bucket->prev != prev || bucket->first != (const void *)(bucket + 1) ||
        (bucket->next && !inspect_may_be_bucket(heap, bucket->next)))
        return "a bucket's links are broken";
    if (bucket->pages != bucket->bytes / CAIRN_PAGE_SIZE)
        return "a bucket's size is overwritten";
    for (size_t level = 0; level < SIZE_INDEX_LEVELS; level++) {
        const struct size_node *root = bucket->free_pebbles.roots[level];
        if (root && !points_into(bucket, root))
            return "a bucket's index is overwritten";
    }
    if (bucket->kind != heap_kind(bucket->kind) ||
        bucket->kind_number != heap_kind_number(bucket->kind))
        return "a bucket's kind is overwritten";
    return NULL;
}

static const char *buckets_fault(const struct cairn_heap *heap, struct census *census,
                                 struct cairn_report *report)
{
    const struct bucket *prev = NULL;

    for (const struct bucket *bucket = heap->first; bucket; bucket = bucket->next) {
        report->address = bucket;
        const char *fault = header_fault(heap, prev, bucket);
        if (!fault)
            fault = pebbles_fault(heap, bucket, census, report);
        if (!fault)
            fault = totals_fault(heap, bucket);
        if (fault)
            return fault;
        census->bytes += bucket_limit(bucket) - bucket_start(bucket);
        census->buckets++;
        prev = bucket;
    }
    report->address = heap;
    return NULL;
}

static const char *bucket_index_fault(const struct cairn_heap *heap)
{
    for (const struct bucket *bucket = heap->first; bucket; bucket = bucket->next) {
        bool belongs = bucket->largest && !bucket->is_private &&
                       bucket != heap->groups[bucket->kind_number].current;
        uint32_t key = belongs ? bucket_key(bucket->kind_number, bucket->largest) : 0;
        if (bucket->node.key != key || (key && !is_indexed(&heap->bucket_index, &bucket->node)))
            return "the bucket index is wrong";
    }
    return NULL;
}

static const char *retained_fault(const struct cairn_heap *heap, const struct census *census)
{
    for (size_t size_class = 0; size_class < heap->class_count; size_class++) {
        for (size_t name = heap->classes[size_class].full; name;) {
            const struct retained_node *node = (const void *)((const char *)heap + name);
            if ((*node->state & STATE_MASK) != STATE_CACHED)
                return "a retained block is not marked as one";
            name = node->next;
        }
    }
    return heap->taken == census->blocks + census->owners.taken ? NULL
                                                                : "the blocks are miscounted";
}

// Subtracts a trie's granules and blocks from the census, and adds the pages of its leaves.
// NOLINTNEXTLINE(misc-no-recursion): a level for each bit of a window's number at most
static void count_off(const struct map_leaf *leaf, struct census *census)
{
    for (; leaf; leaf = leaf->child[0]) {
        for (size_t offset = 0; offset < leaf->length; offset += MAP_GRANULE)
            census->owners.granules -= leaf->owners[offset / MAP_GRANULE] != 0;
        for (size_t unit = 0; unit < leaf->length / PEBBLE_UNIT; unit += 32) {
            for (uint32_t bits = leaf->starts[unit / 32]; bits; bits &= bits - 1)
                census->blocks--;
        }
        census->bytes += leaf->is_mapped ? CAIRN_PAGE_SIZE : 0;
        count_off(leaf->child[1], census);
    }
}

static const char *map_fault(const struct cairn_heap *heap, struct census *census)
{
    for (uintptr_t root = 0; root <= heap->map.mask; root++)
        count_off(heap->map.roots[root].leaf, census);
    if (census->blocks || census->owners.granules)
        return "the owner map lists a block that does not exist";
    for (const struct cairn_cache *cache = heap->caches; cache; cache = cache->next)
        census->bytes += cache->pages * CAIRN_PAGE_SIZE;
    if (census->buckets != heap->buckets ||
        heap->own_pages * CAIRN_PAGE_SIZE + census->bytes != heap->source.held)
        return "the pages held are miscounted";
    return NULL;
}

static const char *heap_fault(const struct cairn_heap *heap, struct cairn_report *report)
{
    struct census census = {0};
    const char *fault = buckets_fault(heap, &census, report);

    if (!fault)
        fault = bucket_index_fault(heap);
    if (!fault)
        fault = check_classes(heap, &census.owners);
    if (!fault)
        fault = retained_fault(heap, &census);
    return fault ? fault : map_fault(heap, &census);
}

// Describes the first changed canary or poison byte. With none, the report's address is null.
static void describe_changed_canary(const struct cairn_heap *heap, struct cairn_report *report)
{
    report->address = NULL;
    for (struct bucket *bucket = heap->first; heap->quarantine && bucket; bucket = bucket->next) {
        for (struct pebble *pebble = bucket->first; pebble; pebble = pebble->next) {
            if (!report->address && (pebble->local_flags & PEBBLE_CANARY))
                report_describe_canary(heap, pebble, report);
        }
    }
}

bool cairn_heap_check(struct cairn_heap *heap)
{
    struct cairn_report report = {.fault = CAIRN_FAULT_CORRUPTION};

    heap_lock(heap);
    report.detail = heap_fault(heap, &report);
    if (!report.detail)
        describe_changed_canary(heap, &report);
    report_send(heap, &report);
    heap_unlock(heap);
    return !report.address;
}
