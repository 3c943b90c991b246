// The pool allocator. <cairn/pool.h> has the contracts; here the caller also names the vector and
// the owner, and does the locking.
#ifndef MM_POOL_POOL_H
#define MM_POOL_POOL_H

#include <cairn/pool.h>
#include <stdbool.h>

#define POOL_OWNER_GROUPS 256

// A copy of a pool's header, made by `pool_add`. A stray write in the pool cannot reach it.
struct pool_entry {
    pool_id id;
    int32_t priority;
    uintptr_t base;
    size_t size;
    struct chunk *first;
    uintptr_t end; // of the last chunk
    struct pool_name name;
};

// All zero is empty.
struct pool_vector {
    struct pool_entry entries[POOL_MAX]; // by falling priority, then by age
    size_t count;
    pool_id last_id;
    // Counts of used chunks, hashed by owner. A 0 saves a search for an owner's chunks.
    size_t group_chunks[POOL_OWNER_GROUPS];
};

enum pool_result pool_add(struct pool_vector *vector, struct pool *pool, pool_id *id);
enum pool_result pool_remove(struct pool_vector *vector, pool_id id);
enum pool_result pool_find(const struct pool_vector *vector, const char *name, pool_id *id);

enum pool_result pool_getmem(struct pool_vector *vector, size_t size, pool_owner owner,
                             void **block);
enum pool_result pool_freemem(struct pool_vector *vector, void *block);

enum pool_result pool_find_free_chunk(struct pool_vector *vector, size_t size,
                                      struct chunk **found);
enum pool_result pool_split_chunk(struct pool_vector *vector, struct chunk *chunk, size_t size,
                                  pool_owner owner, void **block);
enum pool_result pool_coalesce(struct pool_vector *vector, struct chunk *first,
                               struct chunk *second);

typedef void pool_block_visitor(void *block, size_t size, void *context);

// Frees every block of `owner`, calling `visit` on each first. POOL_DAMAGED means that the rest of
// some pool could not be searched; the other pools were.
enum pool_result pool_reclaim(struct pool_vector *vector, pool_owner owner,
                              pool_block_visitor *visit, void *context);

#endif
