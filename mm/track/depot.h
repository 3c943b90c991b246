// Interns values such as backtraces, like KASAN's stack depot, with reference counts. No locking.
#ifndef MM_TRACK_DEPOT_H
#define MM_TRACK_DEPOT_H

#include <stdint.h>

#include "lib/assert.h"
#include "mm/track/cells.h"

#define DEPOT_WORDS      9
#define DEPOT_CHAIN_BITS 12

struct depot_value {
    uint32_t words[DEPOT_WORDS];
};

struct depot_entry {
    struct depot_value value;
    uint32_t refcount;
    struct depot_entry *next;
    struct depot_entry **chain;
};

// The caller points `cells` at an allocator of `struct depot_entry`. The rest starts as zero.
struct depot {
    struct cells *cells;
    struct depot_entry *chains[1U << DEPOT_CHAIN_BITS];
};

// Returns the copy, which is at the same address for equal values, or null if there is no memory.
const struct depot_value *depot_hold(struct depot *depot, const struct depot_value *value);
// Adds a reference to what `depot_hold` returned.
static inline void depot_hold_again(const struct depot_value *value)
{
    ASSERT(((const struct depot_entry *)value)->refcount != 0);
    ((struct depot_entry *)value)->refcount++;
}

// Drops a reference to what `depot_hold` returned. Null is ignored.
void depot_drop(struct depot *depot, const struct depot_value *value);

#endif
