// Statistics and the invariant check of pools. Counts leave out what follows a damaged header.
#ifndef MM_POOL_INSPECT_H
#define MM_POOL_INSPECT_H

#include "mm/pool/pool.h"

struct pool_usage {
    size_t chunks;
    size_t bytes; // without headers
};

struct pool_stats {
    struct pool_usage used;
    // These two count adjacent free chunks as one, since a search would merge them.
    size_t free_bytes;
    size_t largest_free;
    const struct chunk *damaged; // the first header that is not sound, or null
};

struct pool_stats pool_get_stats(const struct pool_entry *pool);

struct pool_usage pool_usage_of(const struct pool_vector *vector, pool_owner owner);
// Returns the lowest owner ID above `after` that has a chunk, or POOL_OWNER_NONE.
pool_owner pool_next_owner(const struct pool_vector *vector, pool_owner after);

// True when the pools are in order, every header is sound, and the counts by owner are right.
bool pool_check(const struct pool_vector *vector);

#endif
