// Size classes: every multiple of 16 up to 2 KiB, and of 128 from there to 8 KiB. And the states of
// a block that has a class.
#ifndef MM_HEAP_SIZE_CLASS_H
#define MM_HEAP_SIZE_CLASS_H

#include "lib/assert.h"
#include "lib/bits.h"

#define CLASS_STEP         ((size_t)16) // also the alignment of every block
#define CLASS_LINEAR_MAX   (2 * KIB)
#define CLASS_LINEAR_COUNT (CLASS_LINEAR_MAX / CLASS_STEP)
#define CLASS_WIDE_STEP    ((size_t)128)
#define CLASS_MAX_SIZE     (8 * KIB)
#define CLASS_WIDE_BASE    (CLASS_LINEAR_COUNT - CLASS_LINEAR_MAX / CLASS_WIDE_STEP)
#define CLASS_COUNT        (CLASS_WIDE_BASE + CLASS_MAX_SIZE / CLASS_WIDE_STEP)

// Besides those, a heap has a few classes for aligned requests, whose sizes it picks as it runs.
#define CLASS_ALIGNED_COUNT ((size_t)4)
#define CLASS_ALIGNED_MAX   (16 * KIB)
#define CLASS_ALL_COUNT     (CLASS_COUNT + CLASS_ALIGNED_COUNT)

struct size_class {
    // A circular list of the slabs with free slots. Only the head may be full. An empty list points
    // at a sentinel slab that is always full.
    struct slab *ring;
    uint16_t full;  // the stack of its retained blocks: see retained.h
    uint16_t spare; // the other nodes that it has on loan
};

// Every block of a class has a state byte outside it, in its slab or its span.
// The two low bits mean the same in both, so a cache need not know which kind of block it holds.
enum block_state {
    STATE_FREE,
    STATE_CACHED,  // freed, and held by a cache or retained by the heap
    STATE_CLEARED, // live, and asked for with CLEAR, which `realloc` keeps
    STATE_LIVE,
    STATE_MASK = STATE_LIVE,
};

static inline uint8_t state_changed(uint8_t byte, enum block_state from, enum block_state to)
{
    return (uint8_t)(byte + to - from);
}

static inline uint8_t state_cached(uint8_t byte)
{
    return (uint8_t)((byte & ~(unsigned)STATE_MASK) | STATE_CACHED);
}

static inline size_t class_of_small(size_t size)
{
    ASSERT(size != 0 && size <= CLASS_LINEAR_MAX);
    return (size - 1) / CLASS_STEP;
}

static inline size_t class_of_wide(size_t size)
{
    ASSERT(size > CLASS_LINEAR_MAX && size <= CLASS_MAX_SIZE);
    return CLASS_WIDE_BASE + (size - 1) / CLASS_WIDE_STEP;
}

// `size` is 1 to CLASS_MAX_SIZE.
static inline size_t class_of(size_t size)
{
    return size <= CLASS_LINEAR_MAX ? class_of_small(size) : class_of_wide(size);
}

static inline size_t class_size(size_t size_class)
{
    return LIKELY(size_class < CLASS_LINEAR_COUNT)
               ? (size_class + 1) * CLASS_STEP
               : (size_class + 1 - CLASS_WIDE_BASE) * CLASS_WIDE_STEP;
}

#endif
