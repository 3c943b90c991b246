// The slab policy, and the sizes of new slabs and spans.
#include "mm/heap/class.h"

// The population at which a class gets slabs. It is lower where the alternative wastes more: tiny
// chunks are padded to 64 bytes, large ones leave a span's end unused, and aligned pebbles need
// padding.
#define POPULOUS         128
#define POPULOUS_TINY    16
#define POPULOUS_WIDE    48
#define POPULOUS_ALIGNED 8
// The smallest classes also get slabs once their blocks are being freed and reused. One more class
// qualifies for each SMALL_CLASS_STEP bytes that the heap holds.
#define SMALL_CLASSES    16
#define SMALL_CLASS_STEP (64 * KIB)
// A new slab has 1/SLAB_SHARE as many slots as its class has blocks. It may be up to SLAB_LEEWAY
// times smaller than that, to fit a free pebble and not grow the heap.
#define SLAB_SHARE     8
#define SLAB_MIN_SLOTS 4
#define SLAB_LEEWAY    4
// A heap is nearly full once its largest free pebble is smaller than 1/LAST_SHARE of the bucket.
#define LAST_SHARE 4
// A new span is 1/SPAN_SHARE of the heap, or SPAN_PER_BLOCK bytes for each allocated block if that
// is more. The spans of a tiny heap then grow as it fills, which saves headers.
#define SPAN_SHARE     4
#define SPAN_PER_BLOCK 512
// Below this alignment, the padding around pebbles is no larger than their headers.
#define ALIGNED_CLASS_MIN ((size_t)256)

static HEAP_FAST_PATH bool wants_slab(const struct cairn_heap *heap, size_t size_class)
{
    size_t population = heap->population[size_class];

    if (size_class < SMALL_CLASSES)
        return population >= (size_class < SPAN_CELL_UNITS - 1 ? POPULOUS_TINY : POPULOUS) ||
               (heap->classes[size_class].spare &&
                size_class < heap->source.held / SMALL_CLASS_STEP);
    if (LIKELY(population < POPULOUS_ALIGNED))
        return false;
    return size_class >= heap->class_count ||
           population >= (size_class < CLASS_LINEAR_COUNT ? POPULOUS : POPULOUS_WIDE);
}

// A nearly full heap that cannot grow uses only spans, whose free space serves every size class.
static bool is_nearly_full(const struct cairn_heap *heap, size_t size_class)
{
    const struct bucket *bucket = heap->groups[0].current;

    return !heap->source.config.mmap && size_class < heap->class_count &&
           bucket->largest < bucket->bytes / LAST_SHARE;
}

static struct slab *add_slab(struct cairn_heap *heap, size_t size_class, size_t least)
{
    struct class_shape shape = heap_class_shape(heap, size_class);
    // An aligned slab loses a slot to its header, so it gets more slots to make up for that.
    size_t slots =
        max_size(heap->population[size_class] / (shape.alignment ? 2 : SLAB_SHARE), least);
    struct slab_plan plan = {size_class, shape.size, max_size(shape.alignment, CLASS_STEP),
                             min_size(slots, slab_most_slots(shape.size))};
    struct pebble_request request = {
        .size = slab_pebble_size(&plan, (plan.count + SLAB_LEEWAY - 1) / SLAB_LEEWAY),
        .wanted = shape.alignment ? slab_pebble_size(&plan, plan.count) : 0,
        .flags = shape.flags,
    };
    struct pebble *pebble = growth_find(heap, &request);

    if (!pebble)
        return NULL;
    struct slab *slab = slab_create(&heap->classes[size_class], &heap->map, pebble, &plan);
    slab->owner.heap = heap;
    heap->population[size_class] += slab->count;
    heap->slow_steps++;
    heap->taken++;
    return slab;
}

HEAP_FLAT_PATH void *class_take_slot(struct cairn_heap *heap, size_t size_class,
                                     enum block_state state, size_t slots)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(size_class < heap->class_count + CLASS_ALIGNED_COUNT);

    struct slab *slab = slab_first_partial(&heap->classes[size_class]);

    if (slab)
        return slab_pop(slab, state);
    if ((slots || wants_slab(heap, size_class)) && !is_nearly_full(heap, size_class))
        slab = add_slab(heap, size_class, max_size(slots, SLAB_MIN_SLOTS));
    void *slot = slab ? slab_pop(slab, state) : NULL;
    retention_limit_loans(heap);
    return slot;
}

static HEAP_FAST_PATH void *take_chunk(struct cairn_heap *heap, size_t size_class,
                                       enum block_state state)
{
    void *chunk = span_take(&heap->bins, &heap->map, size_class, state);

    if (LIKELY(chunk)) {
        heap->population[size_class]++;
        heap->taken++;
    }
    return chunk;
}

static HEAP_FLAT_PATH void *take_from_new_span(struct cairn_heap *heap, size_t size_class,
                                               enum block_state state)
{
    struct pebble_request request = {.size = span_pebble_size(size_class),
                                     .flags = MALLOC_FLAGS_VIRTUAL};
    struct pebble *pebble = growth_find(heap, &request);

    if (!pebble)
        return NULL;
    size_t size = max_size(max_size(heap->source.held / SPAN_SHARE, heap->taken * SPAN_PER_BLOCK),
                           request.size);
    span_create(&heap->bins, &heap->map, pebble, size)->owner.heap = heap;
    heap->slow_steps++;
    void *chunk = take_chunk(heap, size_class, state);
    retention_limit_loans(heap);
    return chunk;
}

void *class_take_new(struct cairn_heap *heap, size_t size_class, enum block_state state)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(size_class < heap->class_count);
    ASSERT(!heap->classes[size_class].full);

    struct size_class *class = &heap->classes[size_class];
    void *block;

    // A retained block of one of the next two classes will do, which helps when sizes vary. Not for
    // CLEAR, since the caller zeroes only the size of the class that it asked for.
    if ((class[1].full | class[2].full) && size_class >= SMALL_CLASSES && state == STATE_LIVE)
        return retained_pop(heap, class + (class[1].full ? 1 : 2), state);
    heap->retained.recalls = 0;
    if (UNLIKELY(class->ring->next || wants_slab(heap, size_class)) &&
        (block = class_take_slot(heap, size_class, state, 0)))
        return block;
    block = take_chunk(heap, size_class, state);
    return LIKELY(block) ? block : take_from_new_span(heap, size_class, state);
}

size_t class_of_aligned(struct cairn_heap *heap, size_t size, size_t alignment, uint32_t flags)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(size != 0 && alignment != 0);

    size_t stride = align_up(size, alignment);
    struct class_shape shape = {(uint32_t)stride, (uint32_t)alignment, flags & ~MALLOC_FLAGS_CLEAR};
    size_t unused = CLASS_NONE;

    if (alignment < ALIGNED_CLASS_MIN || stride > CLASS_ALIGNED_MAX || !heap->class_max ||
        stride - size >= PEBBLE_MIN_SPAN)
        return CLASS_NONE;
    for (size_t i = 0; i < CLASS_ALIGNED_COUNT; i++) {
        const struct class_shape *other = &heap->aligned[i];
        if (!heap->population[heap->class_count + i])
            unused = i;
        else if (other->size == stride && other->alignment == alignment &&
                 other->flags == shape.flags)
            return heap->class_count + i;
    }
    if (unused == CLASS_NONE)
        return CLASS_NONE;
    heap->aligned[unused] = shape;
    return heap->class_count + unused;
}
