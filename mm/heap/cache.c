// The per-CPU or per-thread cache: a stack of free blocks for each size class, used with no lock.
//
// A cached block is marked as such in its state byte, so every check on `free` still holds, whoever
// took the block. Only refilling an empty stack and flushing a full one take the heap's lock.
#include "mm/heap/cache.h"

#include "mm/heap/class.h"

#define DEFAULT_CLASS_BYTES (16 * KIB)
#define MAX_DEPTH           ((size_t)1024)
// Bounds on the work of one refill or flush, in slots. Looking up a slab, and releasing a chunk,
// count as the weights below.
#define REFILL_SLOTS  ((size_t)32)
#define FLUSH_SLOTS   ((size_t)32)
#define LOOKUP_WEIGHT 1
#define CHUNK_WEIGHT  16
// A refill creates a slab, with one slot for this many entries of the stack. Slots are faster than
// chunks, and their state bytes suffer less false sharing between CPUs.
#define DEPTH_PER_SLOT 32
// With no page hooks, each class caches at most the heap's size divided by this.
#define BLOCK_CACHE_SHARE 256

static size_t depth_of(const struct cairn_heap *heap, size_t size_class, size_t class_bytes)
{
    if (size_class >= heap->class_count || !heap->class_max)
        return 0;
    return min_size(class_bytes / class_size(size_class), MAX_DEPTH);
}

static size_t bytes_for(const struct cairn_heap *heap, size_t class_bytes)
{
    size_t entries = 0;

    for (size_t size_class = 0; size_class < CLASS_COUNT; size_class++)
        entries += depth_of(heap, size_class, class_bytes);
    return sizeof(struct cairn_cache) + entries * sizeof(struct cache_entry);
}

static void lay_out_stacks(struct cairn_cache *cache, size_t class_bytes)
{
    struct cache_entry *entries = cache->entries;

    for (size_t size_class = 0; size_class < CLASS_ALL_COUNT; size_class++) {
        cache->tops[size_class] = cache->bottoms[size_class] = entries;
        entries += depth_of(cache->heap, size_class, class_bytes);
    }
    cache->bottoms[CLASS_ALL_COUNT] = entries;
}

struct cairn_cache *cairn_cache_create(struct cairn_heap *heap, size_t class_bytes)
{
    struct cairn_cache *cache = NULL;
    size_t pages = 0;

    class_bytes = class_bytes ? class_bytes : DEFAULT_CLASS_BYTES;
    heap_lock(heap);
    if (heap->source.config.mmap) {
        pages = source_pages_for(bytes_for(heap, class_bytes));
        cache = source_map(&heap->source, pages, MALLOC_FLAGS_VIRTUAL);
    } else {
        class_bytes = min_size(class_bytes, heap->source.held / BLOCK_CACHE_SHARE);
        heap_unlock(heap);
        cache = cairn_alloc_ex(heap, bytes_for(heap, class_bytes), 0, 0, "cache");
        heap_lock(heap);
    }
    if (cache) {
        cache->heap = heap;
        cache->map = heap->map;
        cache->pages = pages;
        cache->next = heap->caches;
        cache->link = &heap->caches;
        if (cache->next)
            cache->next->link = &cache->next;
        heap->caches = cache;
    }
    heap_unlock(heap);
    if (cache)
        lay_out_stacks(cache, class_bytes);
    return cache;
}

void cache_remove(struct cairn_cache *cache)
{
    *cache->link = cache->next;
    if (cache->next)
        cache->next->link = cache->link;
    if (cache->pages)
        source_unmap(&cache->heap->source, cache, cache->pages);
}

static size_t stack_depth(const struct cairn_cache *cache, size_t size_class)
{
    return (size_t)(cache->bottoms[size_class + 1] - cache->bottoms[size_class]);
}

static HEAP_FAST_PATH bool is_empty(const struct cairn_cache *cache, size_t size_class)
{
    return cache->tops[size_class] == cache->bottoms[size_class];
}

// Gives blocks back to the heap until `keep` are left, or the call has done its share of work.
static void flush(struct cairn_cache *cache, size_t size_class, size_t keep)
{
    ASSERT(heap_is_locked(cache->heap));

    struct cairn_heap *heap = cache->heap;
    struct cache_entry *top = cache->tops[size_class];
    const struct cache_entry *floor = cache->bottoms[size_class] + keep;
    size_t slow_steps = heap->slow_steps;

    for (size_t work = 0; top > floor && work < FLUSH_SLOTS && heap->slow_steps == slow_steps;) {
        struct owner *owner = map_owner_at(map_place_of(&heap->map, top[-1].address));
        if (owner->first_slot == OWNER_SPAN) {
            top--;
            block_release_chunk(heap, top->address,
                                span_tag(((struct span *)owner)->tags, top->address));
            work += CHUNK_WEIGHT;
            continue;
        }
        // Blocks that are freed together tend to share a slab.
        struct slab *slab = (struct slab *)owner;
        size_t slot = (size_t)(top[-1].state - slab->links);
        for (work += LOOKUP_WEIGHT; slot < slab->count;
             slot = (uintptr_t)top[-1].state - (uintptr_t)slab->links) {
            top--;
            work++;
            if (block_release_slot(heap, slab, slot) || top == floor || work >= FLUSH_SLOTS)
                break;
        }
    }
    cache->tops[size_class] = top;
    retention_settle(heap, true);
}

void cairn_cache_drain(struct cairn_cache *cache)
{
    heap_lock(cache->heap);
    for (size_t size_class = 0; size_class < CLASS_COUNT; size_class++) {
        while (!is_empty(cache, size_class))
            flush(cache, size_class, 0);
    }
    heap_unlock(cache->heap);
}

void cairn_cache_destroy(struct cairn_cache *cache)
{
    if (!cache)
        return;
    struct cairn_heap *heap = cache->heap;
    bool is_block = !cache->pages;
    cairn_cache_drain(cache);
    heap_lock(heap);
    cache_remove(cache);
    heap_unlock(heap);
    if (is_block)
        cairn_free(heap, cache);
}

// Moves free slots to an empty stack, with the lowest address on top.
static void refill(struct cairn_cache *cache, struct slab *slab)
{
    ASSERT(heap_is_locked(cache->heap));
    ASSERT(!slab_is_full(slab));

    struct cache_entry *bottom = cache->bottoms[slab->size_class];
    size_t count = min_size(min_size((size_t)(slab->count - slab->countdown), REFILL_SLOTS),
                            stack_depth(cache, slab->size_class));
    char *slots = slab_slot(slab, 0);
    size_t size = slab->size;
    size_t slot = slab->first_free;

    slab->countdown = (uint8_t)(slab->countdown + count);
    cache->tops[slab->size_class] = bottom + count;
    for (struct cache_entry *entry = bottom + count; entry-- != bottom;) {
        uint8_t *link = &slab->links[slot];
        *entry = (struct cache_entry){slots + slot * size, link};
        slot = *link;
        *link = SLOT_NONE + STATE_CACHED;
    }
    slab->first_free = (uint8_t)slot;
}

static HEAP_FAST_PATH void *pop(struct cairn_cache *cache, size_t size_class,
                                enum block_state state)
{
    ASSERT(!is_empty(cache, size_class));

    const struct cache_entry *entry = --cache->tops[size_class];

    HEAP_STORE(*entry->state, state_changed(*entry->state, STATE_CACHED, state));
    return entry->address;
}

// Returns a block from the heap, or null, and refills the stack from a slab if there is one.
static HEAP_SLOW_PATH void *take_and_refill(struct cairn_cache *cache, size_t size_class,
                                            enum block_state state)
{
    ASSERT(is_empty(cache, size_class));

    struct cairn_heap *heap = cache->heap;
    size_t slots = stack_depth(cache, size_class) / DEPTH_PER_SLOT;

    if (!stack_depth(cache, size_class))
        return NULL;
    heap_lock(heap);
    size_t slow_steps = heap->slow_steps;
    void *block = slots ? class_take_slot(heap, size_class, state, slots) : NULL;
    if (!block)
        block = class_take(heap, size_class, state);
    struct slab *slab = heap->classes[size_class].ring;
    if (!slab_is_full(slab) && heap->slow_steps == slow_steps)
        refill(cache, slab);
    heap_unlock(heap);
    return block;
}

static HEAP_FAST_PATH void *take_cached(struct cairn_cache *cache, size_t size,
                                        enum block_state state)
{
    if (size > CLASS_MAX_SIZE)
        return NULL;
    size_t size_class = class_of(max_size(size, 1));
    return is_empty(cache, size_class) ? take_and_refill(cache, size_class, state)
                                       : pop(cache, size_class, state);
}

static HEAP_SLOW_PATH void *take_from_heap(struct cairn_cache *cache, size_t size, uint32_t flags)
{
    void *block = cairn_alloc_ex(cache->heap, size, 0, flags, NULL);

    if (block || size > BLOCK_MAX_SIZE)
        return block;
    cairn_cache_drain(cache);
    return cairn_alloc_ex(cache->heap, size, 0, flags, NULL);
}

static HEAP_TAIL_CALL void *alloc_past_stack(struct cairn_cache *cache, size_t size)
{
    void *block = take_cached(cache, size, STATE_LIVE);

    return LIKELY(block) ? block : take_from_heap(cache, size, 0);
}

static HEAP_TAIL_CALL void *alloc_past_small(struct cairn_cache *cache, size_t size)
{
    if (LIKELY(size - 1 < CLASS_MAX_SIZE && !is_empty(cache, class_of_wide(size))))
        return pop(cache, class_of_wide(size), STATE_LIVE);
    return alloc_past_stack(cache, size);
}

void *cairn_cache_alloc(struct cairn_cache *cache, size_t size)
{
    if (UNLIKELY(size - 1 >= CLASS_LINEAR_MAX))
        return alloc_past_small(cache, size);
    if (UNLIKELY(is_empty(cache, class_of_small(size))))
        return alloc_past_stack(cache, size);
    return pop(cache, class_of_small(size), STATE_LIVE);
}

void *cairn_cache_calloc(struct cairn_cache *cache, size_t count, size_t size)
{
    size_t bytes;

    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    void *block = take_cached(cache, bytes, STATE_CLEARED);
    if (!block)
        return take_from_heap(cache, bytes, MALLOC_FLAGS_CLEAR);
    return __builtin_memset(block, 0, class_size(class_of(max_size(bytes, 1))));
}

// Returns false unless `address` is a live slot or chunk that can be found with no lock.
static HEAP_FAST_PATH bool find_cacheable(const struct cairn_cache *cache, void *address,
                                          struct block *block)
{
    struct map_place place;

    return map_find_unlocked(&cache->map, address, &place) &&
           block_locate_in(map_owner_unlocked(place), address, block);
}

// Returns false if the block's stack is full.
static HEAP_FAST_PATH bool push(struct cairn_cache *cache, size_t size_class,
                                struct cache_entry entry, uint8_t cached)
{
    struct cache_entry *top = cache->tops[size_class];

    if (UNLIKELY(top == cache->bottoms[size_class + 1]))
        return false;
    *top = entry;
    HEAP_STORE(*entry.state, cached);
    cache->tops[size_class]++;
    return true;
}

static HEAP_SLOW_PATH void flush_half(struct cairn_cache *cache, size_t size_class)
{
    heap_lock(cache->heap);
    flush(cache, size_class, stack_depth(cache, size_class) / 2);
    heap_unlock(cache->heap);
}

static HEAP_TAIL_CALL void free_past_slots(struct cairn_cache *cache, void *address)
{
    struct block block;

    if (UNLIKELY(!find_cacheable(cache, address, &block) ||
                 !stack_depth(cache, block.size_class))) {
        cairn_free(cache->heap, address);
        return;
    }
    while (!push(cache, block.size_class, (struct cache_entry){address, block.state},
                 state_cached(*block.state)))
        flush_half(cache, block.size_class);
}

void cairn_cache_free(struct cairn_cache *cache, void *block)
{
    struct map_place place;
    struct slab *slab = NULL;
    size_t slot;

    if (LIKELY(map_find_unlocked(&cache->map, block, &place))) {
        struct owner *owner = map_owner_unlocked(place);
        slab = LIKELY(block_may_lie_in(owner, block)) ? slab_locate(owner, block, &slot) : NULL;
    }
    if (UNLIKELY(!slab || !slab_is_live(slab, slot)) ||
        UNLIKELY(!push(cache, slab->size_class, (struct cache_entry){block, &slab->links[slot]},
                       SLOT_NONE + STATE_CACHED)))
        free_past_slots(cache, block);
}

static void *realloc_in_heap(struct cairn_cache *cache, void *block, size_t size)
{
    void *resized = cairn_realloc(cache->heap, block, size);

    if (resized || size == 0 || size > BLOCK_MAX_SIZE || !cairn_usable_size(cache->heap, block))
        return resized;
    cairn_cache_drain(cache);
    return cairn_realloc(cache->heap, block, size);
}

void *cairn_cache_realloc(struct cairn_cache *cache, void *block, size_t size)
{
    struct block found;

    if (!block)
        return cairn_cache_alloc(cache, size);
    if (size - 1 >= BLOCK_GROWING_SIZE || !find_cacheable(cache, block, &found) ||
        (*found.state & STATE_MASK) != STATE_LIVE || !stack_depth(cache, found.size_class))
        return realloc_in_heap(cache, block, size);
    size_t usable = class_size(found.size_class);
    if (block_suits(usable, size))
        return block;

    void *moved = cairn_cache_alloc(cache, size);
    if (!moved)
        return realloc_in_heap(cache, block, size);
    __builtin_memcpy(moved, block, min_size(size, usable));
    cairn_cache_free(cache, block);
    return moved;
}
