// The public allocation calls. The fast path pops a free slot or a retained block of the size
// class.
#include "mm/heap/alloc.h"

#include "mm/heap/bucket.h"
#include "mm/heap/class.h"

static void set_name(struct pebble *pebble, const char *name)
{
    for (size_t length = 0; length < CAIRN_NAME_SIZE - 1; length++) {
        if (!(pebble->name[length] = name[length]))
            return;
    }
    pebble->name[CAIRN_NAME_SIZE - 1] = '\0';
}

// Returns a pebble in pre-zeroed pages, or null if the `zeros_ready` hook has too few.
static HEAP_SLOW_PATH struct pebble *find_zeroed(struct cairn_heap *heap,
                                                 struct pebble_request *request)
{
    const struct cairn_config *config = &heap->source.config;
    size_t pages = source_pages_for(BUCKET_OVERHEAD + request->alignment + request->size);

    if (request->size < GROWTH_DEDICATED_BYTES ||
        heap_kind(request->flags) != MALLOC_FLAGS_VIRTUAL || !config->zeros_ready ||
        !config->zeros_ready(pages, config->context))
        return NULL;
    return growth_map(heap, request);
}

// Allocates a pebble. `*dirty` is set to the bytes that the caller must still zero for CLEAR.
static void *take_unclassed(struct cairn_heap *heap, const struct request *request, bool last_try,
                            size_t *dirty)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(request->size <= BLOCK_MAX_SIZE);

    size_t size = pebble_size_for(request->size + (heap->quarantine ? CANARY_BYTES : 0));
    struct pebble_request needs = {size, request->wanted, request->alignment, request->flags,
                                   false};
    struct pebble *pebble = NULL;

    if (UNLIKELY(needs.flags & MALLOC_FLAGS_CLEAR)) {
        pebble = find_zeroed(heap, &needs);
        if (!pebble && heap->source.config.clear_unlocked)
            needs.flags &= ~MALLOC_FLAGS_CLEAR;
    }
    if (!pebble)
        pebble = growth_find(heap, &needs);
    if (!pebble && last_try)
        pebble = growth_search_all(heap, &needs);
    if (!pebble)
        return NULL;
    pebble = block_carve(heap, pebble, &needs);
    pebble->sent_flags = request->flags;
    if (request->name)
        set_name(pebble, request->name);
    // CLEAR zeroes the whole payload, so that `realloc` can grow into it and find zeros.
    *dirty = needs.fresh && (needs.flags & MALLOC_FLAGS_CLEAR) ? 0 : pebble->size;
    if (UNLIKELY(heap->quarantine)) {
        canary_write(pebble, request->size);
        *dirty = min_size(*dirty, request->size);
    }
    return pebble_payload(pebble);
}

// Allocates from a size class if one fits, or else a pebble. The pebbles of an aligned class count
// towards its population, so that it gets slabs once it has enough.
static HEAP_SLOW_PATH void *take_classed(struct cairn_heap *heap, const struct request *request,
                                         bool last_try, size_t *dirty)
{
    enum block_state state = request->flags & MALLOC_FLAGS_CLEAR ? STATE_CLEARED : STATE_LIVE;
    size_t size = max_size(request->size, 1);
    size_t size_class = size <= heap->class_max ? class_of(size) : CLASS_NONE;

    if (request->alignment)
        size_class = class_of_aligned(heap, size, request->alignment, request->flags);
    if (size_class == CLASS_NONE)
        return take_unclassed(heap, request, last_try, dirty);
    *dirty = heap_class_shape(heap, size_class).size;
    void *block = request->alignment ? class_take_slot(heap, size_class, state, 0)
                                     : class_take(heap, size_class, state);
    if (block)
        return block;
    block = take_unclassed(heap, request, last_try, dirty);
    if (block && request->alignment) {
        pebble_of(block)->unnamed.counted_in = (uint8_t)size_class;
        heap->population[size_class]++;
    }
    return block;
}

static bool may_have_class(const struct request *request)
{
    return !request->name && !request->wanted && request->size <= CLASS_ALIGNED_MAX &&
           (request->alignment > PEBBLE_UNIT ||
            (request->flags & ~MALLOC_FLAGS_CLEAR) == MALLOC_FLAGS_VIRTUAL);
}

HEAP_FLAT_PATH void *alloc_request(struct cairn_heap *heap, const struct request *request)
{
    ASSERT(!request->name || request->name[0]);

    void *block;
    size_t dirty = 0;

    if (request->size > BLOCK_MAX_SIZE)
        return NULL;
    heap_lock(heap);
    for (unsigned tries = 0;;) {
        block = may_have_class(request) ? take_classed(heap, request, tries != 0, &dirty)
                                        : take_unclassed(heap, request, tries != 0, &dirty);
        if (LIKELY(block) || request->size >= heap->source.limit ||
            !retention_recover(heap, ++tries))
            break;
    }
    heap_unlock(heap);
    if (block && (request->flags & MALLOC_FLAGS_CLEAR))
        __builtin_memset(block, 0, dirty);
    return block;
}

static HEAP_SLOW_PATH void *alloc_plain(struct cairn_heap *heap, size_t size)
{
    return alloc_request(heap, &(struct request){.size = size, .flags = MALLOC_FLAGS_VIRTUAL});
}

static HEAP_FLAT_PATH HEAP_TAIL_CALL void *alloc_new(struct cairn_heap *heap, size_t size)
{
    ASSERT(!heap->source.config.lock);

    void *block = class_take_new(heap, class_of(size), STATE_LIVE);

    return LIKELY(block) ? block : alloc_plain(heap, size);
}

// As `class_take`, but a miss is a tail call, so that `cairn_alloc` needs no stack frame.
static HEAP_FAST_PATH void *alloc_of_class(struct cairn_heap *heap, size_t size, size_t size_class)
{
    struct size_class *class = heap->classes + size_class;

    if (LIKELY(!slab_is_full(class->ring)))
        return slab_pop(class->ring, STATE_LIVE);
    if (LIKELY(class->full))
        return retained_pop(heap, class, STATE_LIVE);
    return alloc_new(heap, size);
}

static HEAP_TAIL_CALL void *alloc_with_lock(struct cairn_heap *heap, size_t size)
{
    const struct cairn_config *config = &heap->source.config;

    if (UNLIKELY(size - 1 >= heap->class_max))
        return alloc_plain(heap, size);
    config->lock(config->context);
    heap_set_lock_held(heap, true);
    void *block = class_take(heap, class_of(size), STATE_LIVE);
    heap_set_lock_held(heap, false);
    config->unlock(config->context);
    return LIKELY(block) ? block : alloc_plain(heap, size);
}

static HEAP_TAIL_CALL void *alloc_wide(struct cairn_heap *heap, size_t size)
{
    if (UNLIKELY(size - 1 >= heap->class_max))
        return alloc_plain(heap, size);
    return alloc_of_class(heap, size, class_of_wide(size));
}

void *cairn_alloc(struct cairn_heap *heap, size_t size)
{
    if (LIKELY(size - 1 < heap->quick_size))
        return alloc_of_class(heap, size, class_of_small(size));
    return heap->source.config.lock ? alloc_with_lock(heap, size) : alloc_wide(heap, size);
}

void *cairn_alloc_ex(struct cairn_heap *heap, size_t size, size_t alignment, uint32_t flags,
                     const char *name)
{
    if ((flags & ~HEAP_ALL_FLAGS) || alignment > CAIRN_MAX_ALIGNMENT)
        return NULL;
    if (!(flags & MALLOC_FLAGS_PHYSICAL))
        flags |= MALLOC_FLAGS_VIRTUAL;
    else if (flags & MALLOC_FLAGS_VIRTUAL)
        return NULL;
    if (!heap->source.config.mmap && (flags & (MALLOC_FLAGS_PHYSICAL | HEAP_LOW_FLAGS)))
        return NULL;
    if (alignment > 1)
        flags |= MALLOC_FLAGS_ALIGNED;
    if (alignment > PEBBLE_UNIT)
        alignment = (size_t)2 << highest_bit((uint32_t)alignment - 1);
    else
        alignment = flags & MALLOC_FLAGS_ALIGNED ? PEBBLE_UNIT : 0;
    return alloc_request(heap,
                         &(struct request){size, 0, alignment, flags, name && *name ? name : NULL});
}

void *cairn_calloc(struct cairn_heap *heap, size_t count, size_t size)
{
    struct request request = {.flags = MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_CLEAR};

    return __builtin_mul_overflow(count, size, &request.size) ? NULL
                                                              : alloc_request(heap, &request);
}
