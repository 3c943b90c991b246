// The layout of a pool. Chunks, used and free, tile it in the order of their list:
//
//     base          first                                                   end
//     | struct pool | header | free bytes ...  | header | block | header | block |
//                     '-------- c_next --------^ '--- c_next ---^ c_next is null
//
// A header lies right after another block, where an overflow reaches it. So no header is trusted
// until the list has led to it and `chunk_is_sound` has passed it.
#ifndef MM_POOL_CHUNK_H
#define MM_POOL_CHUNK_H

#include "lib/assert.h"
#include "mm/pool/pool.h"

_Static_assert(sizeof(struct chunk) == POOL_GRAIN, "a header is one grain");
_Static_assert(offsetof(struct chunk, c_size) == 8, "a pointer takes 64 bits on i386 too");

static inline void *chunk_block(struct chunk *chunk)
{
    return chunk + 1;
}

static inline size_t chunk_size(const struct chunk *chunk)
{
    return (size_t)chunk->c_size;
}

static inline uintptr_t chunk_end(const struct chunk *chunk)
{
    return (uintptr_t)(chunk + 1) + chunk_size(chunk);
}

static inline bool chunk_is_free(const struct chunk *chunk)
{
    return chunk->c_owner == POOL_OWNER_NONE;
}

// True if the chunk is well formed and ends at or before `end`.
static inline bool chunk_fits(const struct chunk *chunk, uintptr_t end)
{
    ASSERT((uintptr_t)(chunk + 1) <= end);
    return chunk->c_reserved == 0 && chunk->c_size % POOL_GRAIN == 0 &&
           chunk->c_size <= end - (uintptr_t)(chunk + 1);
}

static inline bool chunk_is_sound(const struct pool_entry *pool, const struct chunk *chunk)
{
    return chunk_fits(chunk, pool->end) &&
           (uintptr_t)chunk->c_next == (chunk_end(chunk) == pool->end ? 0 : chunk_end(chunk));
}

static inline size_t owner_group(pool_owner owner)
{
    return (size_t)(owner % POOL_OWNER_GROUPS);
}

#endif
