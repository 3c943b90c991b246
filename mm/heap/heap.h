// The state of one heap. Its tables follow it in memory, and are sized to suit the heap.
//
// Its files, from the top down:
//
//   cache                          the per-CPU or per-thread cache, in front of the lock
//   alloc, free, realloc           the public calls on blocks
//   heap, range, trim              the public calls on heaps
//   quarantine, canary             checking mode
//   check, inspect, report, walk   diagnosis
//   class                          the slab policy: whether a request gets a slot, chunk or pebble
//   retention                      which freed blocks are retained for reuse
//   block                          finds the block at an address; allocates and releases one
//   growth, release                when pages are mapped, and when they go back
//   retained, slab, span, bucket   freed blocks; slots and chunks in a pebble; buckets in the heap
//   pebble, owner_map              pebbles in a bucket; what starts at an address
//   size_index, source             an ordered set; the page hooks
//
// A buffer overflow can reach any header that lies in a bucket, and must get a report, not a failed
// assertion. So an ASSERT here reads such a header only if its caller has just checked it.
#ifndef MM_HEAP_HEAP_H
#define MM_HEAP_HEAP_H

#include "mm/heap/retained.h"
#include "mm/heap/slab.h"
#include "mm/heap/span.h"

#define HEAP_LOW_FLAGS (MALLOC_FLAGS_LOW1MEG | MALLOC_FLAGS_LOW16MEG | MALLOC_FLAGS_LOW4GIG)
#define HEAP_ALL_FLAGS                                                                             \
    (MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_CLEAR | HEAP_LOW_FLAGS |          \
     MALLOC_FLAGS_ALIGNED)

enum {
    HEAP_KINDS = 8, // virtual or physical, in one of three low zones or anywhere
    HEAP_SPARES = 4,
    HEAP_RELEASES = 4,
};

// What all the blocks of a class have in common.
struct class_shape {
    uint32_t size;
    uint32_t alignment; // 0 unless it was asked for
    uint32_t flags;     // without CLEAR
};

// The buckets of one kind.
struct bucket_group {
    struct bucket *current; // tried first; not indexed, so `largest` changes at no cost
    struct bucket *newest;  // the one to grow, or null
    size_t pages;
    size_t best_from; // no indexed bucket fits this size or a larger one better than `current`
};

struct released_pages {
    uintptr_t base;
    size_t bytes;
};

struct cairn_heap {
    // The fast paths' copies of the size limit and of `map`. In a heap with a lock they match
    // nothing, so the fast paths need no separate test for the lock.
    size_t quick_size;
    struct owner_map quick_map;

    struct owner_map map;
    size_t class_max;   // the largest size that has a class; 0 with `no_slabs`
    size_t class_count; // the aligned classes come after these
    size_t taken;       // the chunks, pebble blocks and slabs that exist
    // Counts slow operations: pebbles released, and slabs and spans made. A cache's refill or flush
    // stops early when this changes, which bounds its latency.
    size_t slow_steps;
    uint32_t *population; // for each class: its slots, free or not, plus its other blocks
    struct span_bins bins;
    struct retained retained;
    struct class_shape aligned[CLASS_ALIGNED_COUNT];
    struct source source;

    struct bucket *first; // never released
    size_t first_pages;   // nor shrunk below this
    size_t buckets;
    size_t releasable;           // the mapped buckets besides the first
    struct bucket_group *groups; // one for each kind; with no page hooks, only the first
    struct size_index bucket_index;

    // See release.h.
    struct bucket *spares[HEAP_SPARES];
    size_t spare_count;
    size_t remaps;
    size_t remap_size;
    size_t remap_unmaps;

    // The ranges most recently unmapped, so that a double free there is still recognised.
    struct released_pages released[HEAP_RELEASES];
    size_t unmaps;
    size_t faults;
    bool met_damage; // an allocation found a damaged pebble, and must report it
    bool lock_held;  // written only with assertions on; it fits in padding, so costs no space

    struct cairn_cache *caches;
    struct quarantine *quarantine; // null unless the heap is in checking mode
    size_t own_pages;              // 0 if the state lies in the caller's memory
    struct size_class classes[];
};

// Returns the bytes of state for a heap that may come to hold `bytes`.
HEAP_PRIVATE size_t heap_state_bytes(const struct cairn_config *config, size_t bytes);
// Sets up a heap with no bucket, in `heap_state_bytes` of zeroed memory.
HEAP_PRIVATE void heap_init(struct cairn_heap *heap, const struct source *source, size_t bytes);
// Returns false if one hook of a pair is missing.
HEAP_PRIVATE bool heap_source_init(struct source *source, const struct cairn_config *config);

// Called with the lock held: just after taking it, and just before releasing it.
static HEAP_FAST_PATH void heap_set_lock_held(struct cairn_heap *heap, bool held)
{
    if (CAIRN_ASSERTIONS)
        heap->lock_held = held;
}

// For assertions only. It cannot tell which CPU holds the lock. A heap with no lock always passes.
static inline bool heap_is_locked(const struct cairn_heap *heap)
{
    return !heap->source.config.lock || heap->lock_held;
}

static inline void heap_lock(struct cairn_heap *heap)
{
    if (heap->source.config.lock) {
        heap->source.config.lock(heap->source.config.context);
        heap_set_lock_held(heap, true);
    }
}

static inline void heap_unlock(struct cairn_heap *heap)
{
    ASSERT(heap_is_locked(heap));
    if (heap->source.config.unlock) {
        heap_set_lock_held(heap, false);
        heap->source.config.unlock(heap->source.config.context);
    }
}

// Returns the kind of bucket that serves `flags`: their type, and the tightest of their limits.
static inline uint32_t heap_kind(uint32_t flags)
{
    uint32_t low = flags & HEAP_LOW_FLAGS;
    uint32_t type = flags & MALLOC_FLAGS_PHYSICAL ? MALLOC_FLAGS_PHYSICAL : MALLOC_FLAGS_VIRTUAL;

    return type | (low & (0 - low));
}

static inline size_t heap_kind_number(uint32_t flags)
{
    uint32_t low = flags & HEAP_LOW_FLAGS;
    size_t zone = low ? 1 + lowest_bit(low / MALLOC_FLAGS_LOW1MEG) : 0;

    return 2 * zone + (flags & MALLOC_FLAGS_PHYSICAL ? 1 : 0);
}

static inline struct class_shape heap_class_shape(const struct cairn_heap *heap, size_t size_class)
{
    if (size_class >= heap->class_count)
        return heap->aligned[size_class - heap->class_count];
    return (struct class_shape){(uint32_t)class_size(size_class), 0, MALLOC_FLAGS_VIRTUAL};
}

#endif
