// Adds, removes and finds pools.
#include "lib/bits.h"
#include "lib/string.h"
#include "mm/pool/chunk.h"

#define SMALLEST_CHUNK (sizeof(struct chunk) + POOL_GRAIN)

static bool ranges_overlap(uintptr_t a, size_t a_size, uintptr_t b, size_t b_size)
{
    ASSERT(a_size != 0 && a_size - 1 <= UINTPTR_MAX - a);
    ASSERT(b_size != 0 && b_size - 1 <= UINTPTR_MAX - b);
    return a - b < b_size || b - a < a_size;
}

static bool header_is_valid(const struct pool *pool)
{
    if (!pool || pool->p_reserved1 != 0 || pool->p_reserved2 != 0 || pool->p_reserved3 != 0)
        return false;
    uintptr_t base = (uintptr_t)pool->p_base;
    if (base == 0 || pool->p_size < SMALLEST_CHUNK || pool->p_size > UINTPTR_MAX - base)
        return false;
    if (pool->p_base == pool)
        return pool->p_size >= sizeof(*pool) + SMALLEST_CHUNK;
    return !ranges_overlap(base, pool->p_size, (uintptr_t)pool, sizeof(*pool));
}

static bool name_is_valid(const struct pool_name *name)
{
    return name && name->length <= POOL_NAME_MAX &&
           strnlen(name->text, name->length + 1U) == name->length;
}

// Builds the entry for a valid header, with one chunk that spans all the whole grains after it.
static struct pool_entry entry_for(const struct pool *pool)
{
    uintptr_t base = (uintptr_t)pool->p_base;
    size_t header_size = pool->p_base == pool ? sizeof(*pool) : 0;
    struct pool_entry entry = {
        .priority = pool->p_pri,
        .base = base,
        .size = pool->p_size,
        .first = (struct chunk *)align_up(base + header_size, POOL_GRAIN),
        .end = align_down(base + pool->p_size, POOL_GRAIN),
        .name.length = pool->p_name->length,
    };
    memcpy(entry.name.text, pool->p_name->text, entry.name.length);
    return entry;
}

static bool overlaps_a_pool(const struct pool_vector *vector, const struct pool_entry *entry)
{
    for (size_t i = 0; i < vector->count; i++) {
        const struct pool_entry *other = &vector->entries[i];
        if (ranges_overlap(entry->base, entry->size, other->base, other->size))
            return true;
    }
    return false;
}

// Narrows `entry` to the caller's own chunk. Returns false if that is not one free chunk within it.
static bool adopt_chunk(struct pool_entry *entry, struct chunk *chunk)
{
    uintptr_t address = (uintptr_t)chunk;
    if (address % POOL_GRAIN != 0 || address < (uintptr_t)entry->first || address >= entry->end)
        return false;
    if (!chunk_is_free(chunk) || chunk->c_next || chunk->c_size == 0 ||
        !chunk_fits(chunk, entry->end))
        return false;
    entry->first = chunk;
    entry->end = chunk_end(chunk);
    return true;
}

static void make_one_free_chunk(const struct pool_entry *entry)
{
    ASSERT((uintptr_t)entry->first % POOL_GRAIN == 0 && entry->end % POOL_GRAIN == 0);
    ASSERT(entry->end >= (uintptr_t)entry->first + SMALLEST_CHUNK);
    *entry->first = (struct chunk){.c_size = entry->end - (uintptr_t)chunk_block(entry->first)};
}

static void insert(struct pool_vector *vector, const struct pool_entry *entry)
{
    ASSERT(vector->count < POOL_MAX);
    size_t index = vector->count++;
    for (; index > 0 && vector->entries[index - 1].priority < entry->priority; index--)
        vector->entries[index] = vector->entries[index - 1];
    vector->entries[index] = *entry;
}

enum pool_result pool_add(struct pool_vector *vector, struct pool *pool, pool_id *id)
{
    if (!header_is_valid(pool))
        return POOL_MALFORMED_POOL;
    if (!name_is_valid(pool->p_name))
        return POOL_MALFORMED_NAME;
    struct pool_entry entry = entry_for(pool);
    if (entry.end - (uintptr_t)entry.first < SMALLEST_CHUNK)
        return POOL_MALFORMED_POOL;
    if (overlaps_a_pool(vector, &entry))
        return POOL_OVERLAP;
    if (pool->p_chunklist && !adopt_chunk(&entry, pool->p_chunklist))
        return POOL_MALFORMED_LIST;
    if (vector->count == POOL_MAX || vector->last_id == UINT32_MAX)
        return POOL_OUT_OF_MEMORY;

    make_one_free_chunk(&entry);
    pool->p_chunklist = entry.first;
    *id = entry.id = ++vector->last_id;
    insert(vector, &entry);
    return POOL_OK;
}

static enum pool_result check_unused(const struct pool_entry *entry)
{
    for (const struct chunk *chunk = entry->first; chunk; chunk = chunk->c_next) {
        if (!chunk_is_sound(entry, chunk))
            return POOL_DAMAGED;
        if (!chunk_is_free(chunk))
            return POOL_IN_USE;
    }
    return POOL_OK;
}

enum pool_result pool_remove(struct pool_vector *vector, pool_id id)
{
    size_t index = 0;
    while (index < vector->count && vector->entries[index].id != id)
        index++;
    if (index == vector->count)
        return POOL_INVALID_ID;
    struct pool_entry *entry = &vector->entries[index];
    enum pool_result result = check_unused(entry);
    if (result != POOL_OK)
        return result;

    make_one_free_chunk(entry);
    vector->count--;
    memmove(entry, entry + 1, (vector->count - index) * sizeof(*entry));
    vector->entries[vector->count] = (struct pool_entry){0}; // a stale pointer would hide a leak
    return POOL_OK;
}

enum pool_result pool_find(const struct pool_vector *vector, const char *name, pool_id *id)
{
    for (size_t i = 0; i < vector->count; i++) {
        if (strcmp(vector->entries[i].name.text, name) == 0) {
            *id = vector->entries[i].id;
            return POOL_OK;
        }
    }
    return POOL_NOT_FOUND;
}
