// Keeps one copy of each value that many records share, for as long as one holds it. No locking.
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
    uint32_t holders;
    struct depot_entry *next;
    struct depot_entry **chain;
};

// The caller sets `cells` up for entries. The rest starts as zero.
struct depot {
    struct cells *cells;
    struct depot_entry *chains[1U << DEPOT_CHAIN_BITS];
};

// Returns the copy, which is at the same address for equal values, or null if there is no memory.
const struct depot_value *depot_hold(struct depot *depot, const struct depot_value *value);
// Adds a holder to what `depot_hold` returned.
static inline void depot_hold_again(const struct depot_value *value)
{
    ASSERT(((const struct depot_entry *)value)->holders != 0);
    ((struct depot_entry *)value)->holders++;
}

// Takes what `depot_hold` returned, even null.
void depot_drop(struct depot *depot, const struct depot_value *value);

#endif
