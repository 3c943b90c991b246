// Splits and merges the pebbles of one bucket.
#include "mm/heap/pebble.h"

static struct pebble *pebble_of_node(struct size_node *node)
{
    return (struct pebble *)(void *)((char *)node - offsetof(struct pebble, node));
}

static void update_largest(struct bucket *bucket)
{
    bucket->largest = size_index_largest(&bucket->free_pebbles) * PEBBLE_UNIT;
}

// Marks `pebble` free and indexes it. If `old` is not null, `pebble` replaces it in the index.
static void mark_free(struct bucket *bucket, struct pebble *pebble, struct pebble *old)
{
    pebble->local_flags = 0;
    pebble->sent_flags = bucket_type(bucket);
    pebble->alignment = 0;
    if (old)
        size_index_move(&bucket->free_pebbles, &old->node, &pebble->node, pebble_key(pebble->size));
    else
        size_index_insert(&bucket->free_pebbles, &pebble->node, pebble_key(pebble->size));
}

static void link_after(struct bucket *bucket, struct pebble *pebble, struct pebble *next)
{
    pebble->next = next;
    if (next)
        next->prev = pebble;
    else
        bucket->last = pebble;
}

// Cuts `pebble` to `size`, and returns the new pebble that holds the rest.
static struct pebble *split(struct bucket *bucket, struct pebble *pebble, size_t size)
{
    size_t rest_size = pebble->size - size - sizeof(struct pebble);

    pebble->size = size;
    struct pebble *rest = (void *)pebble_end(pebble);
    rest->magic = PEBBLE_MAGIC;
    rest->size = rest_size;
    rest->parent = bucket;
    rest->prev = pebble;
    link_after(bucket, rest, pebble->next);
    pebble->next = rest;
    return rest;
}

static void free_excess(struct bucket *bucket, struct pebble *pebble, size_t size)
{
    if (pebble->size - size >= PEBBLE_MIN_SPAN)
        mark_free(bucket, split(bucket, pebble, size), NULL);
}

static void absorb_next(struct bucket *bucket, struct pebble *pebble)
{
    ASSERT(pebble_is_free(pebble) || pebble_is_free(pebble->next));

    struct pebble *next = pebble->next;

    pebble->size += sizeof(struct pebble) + next->size;
    link_after(bucket, pebble, next->next);
    next->magic = 0;
}

// The magic is checked too, since a header that an overflow has zeroed looks free.
static bool can_merge(const struct pebble *neighbour)
{
    return neighbour && pebble_is_free(neighbour) && neighbour->magic == PEBBLE_MAGIC;
}

void pebble_fill_bucket(struct bucket *bucket)
{
    struct pebble *pebble = (void *)(bucket + 1);

    pebble->magic = PEBBLE_MAGIC;
    pebble->size = bucket->bytes - sizeof(struct bucket) - sizeof(struct pebble);
    pebble->parent = bucket;
    pebble->prev = pebble->next = NULL;
    bucket->first = bucket->last = pebble;
    mark_free(bucket, pebble, NULL);
    update_largest(bucket);
}

void pebble_follow_bucket_end(struct bucket *bucket)
{
    struct pebble *last = bucket->last;
    size_t size = last->size;

    last->size = (size_t)(bucket_end(bucket) - (char *)pebble_payload(last));
    if (pebble_is_free(last))
        mark_free(bucket, last, last);
    else
        free_excess(bucket, last, size);
    update_largest(bucket);
}

struct pebble *pebble_find(const struct bucket *bucket, size_t size)
{
    ASSERT(size <= bucket->largest);

    uint32_t key = pebble_key(size);

    if (bucket->local_flags & BUCKET_BEST_FIT)
        return pebble_of_node(size_index_best(&bucket->free_pebbles, key));
    return pebble_of_node(size_index_first(&bucket->free_pebbles, key));
}

size_t pebble_padding(const struct pebble *pebble, size_t alignment)
{
    uintptr_t payload = (uintptr_t)pebble_payload(pebble);

    if (align_down(payload, alignment) == payload)
        return 0;
    // A sum that wraps still gives the right difference.
    return align_up(payload + PEBBLE_MIN_SPAN, alignment) - payload;
}

struct pebble *pebble_carve(struct pebble *pebble, size_t padding, size_t size)
{
    ASSERT(pebble->magic == PEBBLE_MAGIC);
    ASSERT(padding == 0 || padding >= PEBBLE_MIN_SPAN);

    struct bucket *bucket = pebble->parent;
    bool was_largest = pebble->size == bucket->largest;

    if (UNLIKELY(padding)) {
        struct pebble *pad = pebble;
        pebble = split(bucket, pad, padding - sizeof(struct pebble));
        mark_free(bucket, pad, pad);
        free_excess(bucket, pebble, size);
    } else if (pebble->size - size >= PEBBLE_MIN_SPAN) {
        mark_free(bucket, split(bucket, pebble, size), pebble);
    } else {
        size_index_remove(&bucket->free_pebbles, &pebble->node);
    }
    pebble->local_flags = PEBBLE_USED;
    pebble->unnamed.terminator = '\0';
    pebble->unnamed.counted_in = 0;
    if (was_largest)
        update_largest(bucket);
    return pebble;
}

void pebble_release(struct pebble *pebble)
{
    struct bucket *bucket = pebble->parent;
    struct pebble *indexed = NULL;

    if (can_merge(pebble->next)) {
        indexed = pebble->next;
        absorb_next(bucket, pebble);
    }
    if (can_merge(pebble->prev)) {
        if (indexed)
            size_index_remove(&bucket->free_pebbles, &indexed->node);
        indexed = pebble = pebble->prev;
        absorb_next(bucket, pebble);
    }
    mark_free(bucket, pebble, indexed);
    bucket->largest = max_size(bucket->largest, pebble->size);
}

bool pebble_resize(struct pebble *pebble, size_t size)
{
    ASSERT(pebble_is_valid_size(size));

    struct bucket *bucket = pebble->parent;
    struct pebble *next = can_merge(pebble->next) ? pebble->next : NULL;

    if (size > pebble->size + (next ? sizeof(struct pebble) + next->size : 0))
        return false;
    if (next) {
        size_index_remove(&bucket->free_pebbles, &next->node);
        absorb_next(bucket, pebble);
    }
    free_excess(bucket, pebble, size);
    update_largest(bucket);
    return true;
}
