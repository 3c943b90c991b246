// Finds blocks by walking the buckets, for diagnosis. Allocation and `free` use the owner map.
#include "mm/heap/inspect.h"

const char *inspect_pebble_fault(const struct bucket *bucket, const struct pebble *prev,
                                 const struct pebble *pebble)
{
    size_t room = (size_t)(bucket_end(bucket) - (char *)pebble_payload(pebble));

    if (pebble->magic != PEBBLE_MAGIC)
        return "a pebble's magic is overwritten";
    if (pebble->size < PEBBLE_MIN_SIZE || pebble->size % PEBBLE_UNIT || pebble->size > room)
        return "a pebble's size is impossible";
    if (pebble->size < room && room - pebble->size < PEBBLE_MIN_SPAN)
        return "a pebble's size is impossible";
    if (pebble->parent != bucket)
        return "a pebble does not point to its bucket";
    if (pebble->prev != prev)
        return "a pebble does not point to the one before it";
    if ((char *)pebble->next != (pebble->size == room ? NULL : pebble_end(pebble)))
        return "a pebble does not point to the one after it";
    return NULL;
}

struct pebble *inspect_next_pebble(const struct bucket *bucket, const struct pebble *prev)
{
    struct pebble *pebble = prev ? prev->next : bucket->first;

    return pebble && !inspect_pebble_fault(bucket, prev, pebble) ? pebble : NULL;
}

bool inspect_may_be_bucket(const struct cairn_heap *heap, const struct bucket *bucket)
{
    return bucket && (uintptr_t)bucket % PEBBLE_UNIT == 0 && map_leaf_of(&heap->map, bucket);
}

struct bucket *inspect_next_bucket(const struct cairn_heap *heap, const struct bucket *prev)
{
    ASSERT(heap_is_locked(heap));

    struct bucket *bucket = prev ? prev->next : heap->first;

    return inspect_may_be_bucket(heap, bucket) && bucket->magic == BUCKET_MAGIC ? bucket : NULL;
}

const struct owner *inspect_owner(const struct cairn_heap *heap, const struct pebble *pebble)
{
    void *payload = pebble_payload(pebble);
    struct map_place place;

    if (pebble_is_free(pebble) || !map_find(&heap->map, payload, &place))
        return NULL;
    return map_has_pebble_at(place) ? NULL : payload;
}

bool inspect_next_piece(const struct owner *owner, struct piece *piece)
{
    const struct slab *slab = (const struct slab *)owner;
    const struct span *span = (const struct span *)owner;
    bool is_span = owner->first_slot == OWNER_SPAN;
    char *first = is_span ? span->start : slab_slot(slab, 0);
    char *address = piece->address ? piece->address + piece->size : first;
    size_t offset = (size_t)(address - first);

    if (!is_span) {
        size_t slot = offset / slab->size;
        if (slot >= slab->count)
            return false;
        *piece = (struct piece){address, slab->size, slab_state(slab, slot), slab->size_class};
        return true;
    }
    unsigned tag = HEAP_LOAD(*span_tag(span->tags, address));
    size_t length = tag & STATE_MASK ? span_chunk_units(tag) : tag >> TAG_LENGTH_SHIFT;
    if (length < SPAN_CELL_UNITS || length > (size_t)(span->end - address) / SPAN_UNIT)
        return false;
    *piece = (struct piece){address, length * SPAN_UNIT, (enum block_state)(tag & STATE_MASK),
                            tag >> TAG_CLASS_SHIFT};
    return true;
}

static void describe_classed(const struct cairn_heap *heap, const struct piece *piece,
                             struct cairn_block *description)
{
    struct class_shape shape = {(uint32_t)piece->size, 0, MALLOC_FLAGS_VIRTUAL};

    if (piece->state != STATE_FREE)
        shape = heap_class_shape(heap, piece->size_class);
    description->address = piece->address;
    description->size = shape.size;
    description->alignment = shape.alignment;
    description->flags = shape.flags | (piece->state == STATE_CLEARED ? MALLOC_FLAGS_CLEAR : 0);
    description->used = piece->state >= STATE_CLEARED;
    description->name[0] = '\0';
}

static void describe_pebble(const struct pebble *pebble, struct cairn_block *description)
{
    description->address = pebble_payload(pebble);
    description->size = canary_usable_size(pebble);
    description->alignment = pebble->alignment;
    description->flags = pebble->sent_flags;
    description->used = block_pebble_is_live(pebble);
    __builtin_memcpy(description->name, pebble->name, CAIRN_NAME_SIZE);
    description->name[pebble_is_free(pebble) ? 0 : CAIRN_NAME_SIZE - 1] = '\0';
}

void inspect_describe(const struct cairn_heap *heap, void *address, const struct block *block,
                      struct cairn_block *description)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(!block->state != !block->pebble);
    if (block->state) {
        struct piece piece = {address, 0, (enum block_state)(*block->state & STATE_MASK),
                              block->size_class};
        describe_classed(heap, &piece, description);
    } else {
        describe_pebble(block->pebble, description);
    }
}

void inspect_describe_damaged(const struct pebble *pebble, struct cairn_block *description)
{
    // Describe a copy without PEBBLE_CANARY, so that the damaged size is not used to find the
    // canary.
    struct pebble header = *pebble;

    header.local_flags &= PEBBLE_USED;
    describe_pebble(&header, description);
    description->address = pebble_payload(pebble);
}

static bool contains(const void *base, size_t size, const void *address)
{
    return (uintptr_t)address - (uintptr_t)base < size;
}

const struct bucket *inspect_bucket_holding(const struct cairn_heap *heap, const void *address)
{
    const struct bucket *bucket = inspect_next_bucket(heap, NULL);

    while (bucket && !contains(bucket, bucket->bytes, address))
        bucket = inspect_next_bucket(heap, bucket);
    return bucket;
}

bool inspect_find_in(const struct cairn_heap *heap, const struct pebble *pebble,
                     const void *address, struct cairn_block *description)
{
    const struct owner *owner = inspect_owner(heap, pebble);
    struct piece piece = {0};

    if (!owner) {
        describe_pebble(pebble, description);
        return true;
    }
    while (!contains(piece.address, piece.size, address)) {
        if (!inspect_next_piece(owner, &piece))
            break;
    }
    if (address ? !contains(piece.address, piece.size, address) : !piece.address)
        return false;
    describe_classed(heap, &piece, description);
    return true;
}

bool inspect_find(const struct cairn_heap *heap, const void *address,
                  struct cairn_block *description)
{
    const struct bucket *bucket = inspect_bucket_holding(heap, address);

    for (struct pebble *pebble = NULL; bucket && (pebble = inspect_next_pebble(bucket, pebble));) {
        if (contains(pebble_payload(pebble), pebble->size, address))
            return inspect_find_in(heap, pebble, address, description);
    }
    return false;
}

bool cairn_heap_find(struct cairn_heap *heap, const void *address, struct cairn_block *block)
{
    heap_lock(heap);
    bool found = inspect_find(heap, address, block);
    heap_unlock(heap);
    return found;
}
