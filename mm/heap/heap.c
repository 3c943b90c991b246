// Lays out, creates and destroys a heap.
#include "mm/heap/heap.h"

#include "mm/heap/bucket.h"
#include "mm/heap/cache.h"
#include "mm/heap/quarantine.h"

#define DEFAULT_INITIAL_SIZE (64 * KIB)
// Limits on the tables. With all the nodes and the default roots, the state is two pages on i386.
#define MAX_NODES ((size_t)200)
#define MAX_ROOTS ((size_t)8192)
// The tables for a heap of this size fit in one page with the rest of the state.
#define ONE_PAGE_STATE_HEAP (128 * KIB)

// Lengths of the tables, which stay under 1% of a heap of 1 MiB.
struct tables {
    size_t classes; // without the aligned ones
    size_t groups;
    size_t nodes;
    size_t roots;
    size_t quarantines;
};

static struct tables tables_for(const struct cairn_config *config, size_t bytes)
{
    // On a 64-bit CPU, headers and entries are twice as large, so the tables are shorter.
    size_t share = bytes / (sizeof(void *) == 4 ? 256 : 1024);
    // A cache's lock-free lookup sees only root leaves, so a heap with a lock, or one that starts
    // large, gets more roots.
    size_t roots = max_size(config->lock ? 512 : 128, config->initial_size / (32 * KIB));
    struct tables tables = {
        .classes = class_of(min_size(max_size(share, 512), CLASS_MAX_SIZE)) + 1,
        .groups = config->mmap ? HEAP_KINDS : 1,
        .nodes = min_size(4 + share / 128, MAX_NODES),
        .roots = config->mmap ? 16 : 2,
        .quarantines = config->checking,
    };

    while (tables.roots < min_size(min_size(roots, MAX_ROOTS), bytes / MAP_WINDOW))
        tables.roots *= 2;
    return tables;
}

size_t heap_state_bytes(const struct cairn_config *config, size_t bytes)
{
    struct tables tables = tables_for(config, bytes);

    return sizeof(struct cairn_heap) +
           (tables.classes + CLASS_ALIGNED_COUNT) * (sizeof(struct size_class) + sizeof(uint32_t)) +
           tables.classes * sizeof(struct span_bin) + tables.groups * sizeof(struct bucket_group) +
           tables.nodes * sizeof(struct retained_node) + tables.roots * sizeof(struct map_root) +
           tables.quarantines * sizeof(struct quarantine);
}

void heap_init(struct cairn_heap *heap, const struct source *source, size_t bytes)
{
    static const struct map_root no_root;
    const struct cairn_config *config = &source->config;
    struct tables tables = tables_for(config, bytes);

    heap->bins.bin = (void *)&heap->classes[tables.classes + CLASS_ALIGNED_COUNT];
    heap->groups = (void *)&heap->bins.bin[tables.classes];
    struct retained_node *nodes = (void *)&heap->groups[tables.groups];
    heap->map = (struct owner_map){(void *)&nodes[tables.nodes], tables.roots - 1};
    struct quarantine *quarantine = (void *)&heap->map.roots[tables.roots];
    heap->population = (void *)&quarantine[tables.quarantines];
    ASSERT((char *)&heap->population[tables.classes + CLASS_ALIGNED_COUNT] <=
           (char *)heap + heap_state_bytes(config, bytes));

    heap->map.roots[0].bias = MAP_NOWHERE;
    heap->source = *source;
    heap->quarantine = config->checking ? quarantine : NULL;
    heap->class_count = tables.classes;
    heap->class_max = config->no_slabs || config->checking ? 0 : class_size(tables.classes - 1);
    heap->quick_size = config->lock ? 0 : min_size(heap->class_max, CLASS_LINEAR_MAX);
    heap->quick_map = config->lock ? (struct owner_map){(struct map_root *)&no_root, 0} : heap->map;
    for (size_t size_class = 0; size_class < tables.classes + CLASS_ALIGNED_COUNT; size_class++)
        slab_class_init(&heap->classes[size_class]);
    heap->bins.last = tables.classes - 1;
    heap->bins.linear = min_size(tables.classes, CLASS_LINEAR_COUNT);
    span_empty_bins(&heap->bins);
    retained_init(heap, nodes, tables.nodes);
}

bool heap_source_init(struct source *source, const struct cairn_config *config)
{
    *source = (struct source){.config = *config, .limit = config->limit ? config->limit : SIZE_MAX};
    return !config->mmap == !config->mmap_free && !config->lock == !config->unlock;
}

static struct cairn_heap *create(struct source source, size_t initial_size, size_t most_bytes)
{
    size_t pages = source_pages_for(heap_state_bytes(&source.config, most_bytes));
    struct cairn_heap *heap = source_map(&source, pages, MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_CLEAR);

    if (!heap)
        return NULL;
    heap_init(heap, &source, most_bytes);
    heap->own_pages = pages;

    // Shrink the first bucket if it and its owner map leaves would exceed the limit.
    size_t headroom = source_headroom(&source);
    size_t leaves = min_size(headroom / (MAP_WINDOW / CAIRN_PAGE_SIZE) + 2, headroom);
    heap->first_pages = min_size(source_pages_for(initial_size), headroom - leaves);
    if (heap->first_pages == 0 || !bucket_add(heap, heap->first_pages, MALLOC_FLAGS_VIRTUAL, 0)) {
        source_unmap(&heap->source, heap, pages);
        return NULL;
    }
    return heap;
}

struct cairn_heap *cairn_heap_create(const struct cairn_config *config)
{
    struct source source;

    if (!config || !config->mmap || !heap_source_init(&source, config))
        return NULL;
    // The limit can be raised later, so use small tables only if it is so low that a page matters.
    size_t most_bytes = source.limit <= ONE_PAGE_STATE_HEAP ? ONE_PAGE_STATE_HEAP : SIZE_MAX;
    size_t size = config->initial_size ? config->initial_size : DEFAULT_INITIAL_SIZE;
    struct cairn_heap *heap = create(source, size, most_bytes);

    // If `mmap` refused, retry with the smallest tables, and halve a default first bucket until it
    // fits.
    for (; !heap && size >= CAIRN_PAGE_SIZE; size = config->initial_size ? 0 : size / 2)
        heap = create(source, size, ONE_PAGE_STATE_HEAP);
    return heap;
}

void cairn_heap_destroy(struct cairn_heap *heap)
{
    if (!heap)
        return;
    quarantine_drain(heap);
    if (!heap->source.config.mmap)
        return;
    while (heap->caches)
        cache_remove(heap->caches);
    while (heap->first->next)
        bucket_remove(heap, heap->first->next);
    bucket_remove(heap, heap->first);
    map_destroy(&heap->map, &heap->source);
    if (heap->own_pages)
        source_unmap(&heap->source, heap, heap->own_pages);
}
