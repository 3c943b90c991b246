// Finds, splits, frees and merges chunks.
#include "mm/pool/chunk.h"

#include "lib/bits.h"

// Where an address lies.
struct place {
    const struct pool_entry *pool;
    struct chunk *chunk;
};

static const struct pool_entry *pool_holding(const struct pool_vector *vector, uintptr_t address)
{
    for (size_t i = 0; i < vector->count; i++) {
        const struct pool_entry *pool = &vector->entries[i];
        if (address >= (uintptr_t)pool->first && address < pool->end)
            return pool;
    }
    return NULL;
}

// Walks the list to the chunk that contains `header`, an untrusted address that is never
// dereferenced. Fills `place` in for POOL_OK and for POOL_INTERIOR.
static enum pool_result locate(const struct pool_vector *vector, uintptr_t header,
                               struct place *place)
{
    if (header % POOL_GRAIN != 0)
        return POOL_MISALIGNED;
    const struct pool_entry *pool = pool_holding(vector, header);
    if (!pool)
        return POOL_FOREIGN;
    // Only the last chunk has no successor, and that one ends after `header`.
    for (struct chunk *chunk = pool->first; chunk_is_sound(pool, chunk); chunk = chunk->c_next) {
        if (header < chunk_end(chunk)) {
            *place = (struct place){pool, chunk};
            return header == (uintptr_t)chunk ? POOL_OK : POOL_INTERIOR;
        }
    }
    return POOL_DAMAGED;
}

static void absorb_next(struct chunk *chunk)
{
    ASSERT((uintptr_t)chunk->c_next == chunk_end(chunk));
    const struct chunk *next = chunk->c_next;
    chunk->c_size += sizeof(*next) + next->c_size;
    chunk->c_next = next->c_next;
}

static void absorb_free_successors(const struct pool_entry *pool, struct chunk *chunk)
{
    while (chunk->c_next && chunk_is_free(chunk->c_next) && chunk_is_sound(pool, chunk->c_next))
        absorb_next(chunk);
}

// A chunk's size is whole grains, so a size that passes can be rounded up without overflow.
static bool can_hold(const struct chunk *chunk, size_t size)
{
    return chunk_size(chunk) >= max_size(size, 1);
}

// Cuts a block from the high end of `chunk`, and returns it.
static void *take_from_top(struct pool_vector *vector, struct chunk *chunk, size_t size,
                           pool_owner owner)
{
    ASSERT(chunk_is_free(chunk) && can_hold(chunk, size));
    ASSERT(owner != POOL_OWNER_NONE);
    size_t rounded = align_up(max_size(size, 1), POOL_GRAIN);
    struct chunk *taken = chunk;
    if (chunk_size(chunk) - rounded >= sizeof(*taken)) {
        chunk->c_size -= sizeof(*taken) + rounded;
        taken = (struct chunk *)chunk_end(chunk);
        *taken = (struct chunk){.c_next = chunk->c_next, .c_size = rounded};
        chunk->c_next = taken;
    }
    taken->c_owner = owner;
    vector->group_chunks[owner_group(owner)]++;
    return chunk_block(taken);
}

static void release(struct pool_vector *vector, const struct pool_entry *pool, struct chunk *chunk)
{
    ASSERT(!chunk_is_free(chunk) && chunk_is_sound(pool, chunk));
    vector->group_chunks[owner_group(chunk->c_owner)]--;
    chunk->c_owner = POOL_OWNER_NONE;
    absorb_free_successors(pool, chunk);
}

enum pool_result pool_coalesce(struct pool_vector *vector, struct chunk *first,
                               struct chunk *second)
{
    struct place place;
    enum pool_result result = locate(vector, (uintptr_t)first, &place);
    if (result == POOL_OK)
        result = locate(vector, (uintptr_t)second, &place);
    if (result != POOL_OK)
        return result;
    if (first->c_owner != second->c_owner)
        return POOL_OWNERS_DIFFER;
    if (first->c_next != second)
        return POOL_NOT_ADJACENT;

    if (!chunk_is_free(second))
        vector->group_chunks[owner_group(second->c_owner)]--;
    absorb_next(first);
    return POOL_OK;
}

enum pool_result pool_find_free_chunk(struct pool_vector *vector, size_t size, struct chunk **found)
{
    for (size_t i = 0; i < vector->count; i++) {
        const struct pool_entry *pool = &vector->entries[i];
        for (struct chunk *chunk = pool->first; chunk; chunk = chunk->c_next) {
            if (!chunk_is_sound(pool, chunk))
                return POOL_DAMAGED;
            if (!chunk_is_free(chunk))
                continue;
            absorb_free_successors(pool, chunk);
            if (can_hold(chunk, size)) {
                *found = chunk;
                return POOL_OK;
            }
        }
    }
    return POOL_NO_CHUNK;
}

enum pool_result pool_split_chunk(struct pool_vector *vector, struct chunk *chunk, size_t size,
                                  pool_owner owner, void **block)
{
    if (owner == POOL_OWNER_NONE)
        return POOL_INVALID_OWNER;
    struct place place;
    enum pool_result result = locate(vector, (uintptr_t)chunk, &place);
    if (result != POOL_OK)
        return result;
    if (!chunk_is_free(chunk))
        return POOL_MALFORMED_CHUNK;
    if (!can_hold(chunk, size))
        return POOL_CHUNK_TOO_SMALL;
    *block = take_from_top(vector, chunk, size, owner);
    return POOL_OK;
}

enum pool_result pool_getmem(struct pool_vector *vector, size_t size, pool_owner owner,
                             void **block)
{
    if (owner == POOL_OWNER_NONE)
        return POOL_INVALID_OWNER;
    struct chunk *chunk;
    enum pool_result result = pool_find_free_chunk(vector, size, &chunk);
    if (result == POOL_OK)
        *block = take_from_top(vector, chunk, size, owner);
    return result;
}

enum pool_result pool_freemem(struct pool_vector *vector, void *block)
{
    // For null this wraps to the last grain of the address space, which no pool may hold.
    uintptr_t header = (uintptr_t)block - sizeof(struct chunk);
    struct place place;
    enum pool_result result = locate(vector, header, &place);
    // A block that was freed may since have become the middle of a larger free chunk.
    if ((result == POOL_OK || result == POOL_INTERIOR) && chunk_is_free(place.chunk))
        return POOL_ALREADY_FREE;
    if (result == POOL_OK)
        release(vector, place.pool, place.chunk);
    return result;
}

enum pool_result pool_reclaim(struct pool_vector *vector, pool_owner owner,
                              pool_block_visitor *visit, void *context)
{
    if (owner == POOL_OWNER_NONE)
        return POOL_INVALID_OWNER;
    enum pool_result result = POOL_OK;
    const size_t *left = &vector->group_chunks[owner_group(owner)];
    for (size_t i = 0; i < vector->count; i++) {
        const struct pool_entry *pool = &vector->entries[i];
        for (struct chunk *chunk = pool->first; chunk && *left != 0; chunk = chunk->c_next) {
            if (!chunk_is_sound(pool, chunk)) {
                result = POOL_DAMAGED;
                break;
            }
            if (chunk->c_owner == owner) {
                visit(chunk_block(chunk), chunk_size(chunk), context);
                release(vector, pool, chunk);
            }
        }
    }
    return result;
}
