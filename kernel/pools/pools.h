// What the rest of the kernel may ask of pools, beyond <cairn/pool.h>.
#ifndef KERNEL_POOLS_POOLS_H
#define KERNEL_POOLS_POOLS_H

#include "mm/pool/inspect.h"

// Registers the kernel's own pools, and the hook that reclaims an ended task's chunks. Needs
// `vm_init`. Returns false if there is too little RAM.
bool pools_init(void);

// It costs no search if the owner has no chunks, as a rule.
struct pool_usage pools_usage_of(pool_owner owner);
// Returns the lowest owner of a chunk above `after`, or POOL_OWNER_NONE.
pool_owner pools_next_owner(pool_owner after);

// Describes the pool that is searched after `index` others. Returns false if there is none.
bool pools_describe(size_t index, struct pool_entry *entry, struct pool_stats *stats);

// Gives the caller the pools, and keeps everyone else out until `pools_unlock`.
struct pool_vector *pools_lock(void);
void pools_unlock(void);

// True when every invariant holds.
bool pools_check(void);

#endif
