// Cairn's heap: a freestanding allocator over two hooks. docs/heap.md is its manual.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_H
#define CAIRN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CAIRN_VERSION "0.2.0"

#define MALLOC_FLAGS_VIRTUAL  (1U << 0) // any memory; assumed when PHYSICAL is absent
#define MALLOC_FLAGS_PHYSICAL (1U << 1) // contiguous, and the pointer is the physical address
#define MALLOC_FLAGS_CLEAR    (1U << 2) // zeroed, as is all that a later realloc adds
#define MALLOC_FLAGS_LOW1MEG  (1U << 3) // every frame below 1 MiB
#define MALLOC_FLAGS_LOW16MEG (1U << 4) // every frame below 16 MiB
#define MALLOC_FLAGS_LOW4GIG  (1U << 5) // every frame below 4 GiB
#define MALLOC_FLAGS_ALIGNED  (1U << 7) // aligned as asked, and to 64 bytes at least

#define MALLOC_HARDWARE32 (MALLOC_FLAGS_LOW4GIG | MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_ALIGNED)
#define MALLOC_HARDWARE64 (MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_ALIGNED)

#define CAIRN_PAGE_SIZE     4096U
#define CAIRN_MAX_ALIGNMENT 0x100000U
#define CAIRN_NAME_SIZE     32 // a longer name is cut to 31 bytes and its terminator

struct cairn_heap;
struct cairn_cache;

// Describes a block: one allocation. `address` is null where there is no block to describe.
struct cairn_block {
    void *address;
    size_t size; // usable bytes, which may be more than were asked for
    size_t alignment;
    uint32_t flags;
    bool used;
    char name[CAIRN_NAME_SIZE];
};

enum cairn_fault {
    CAIRN_FAULT_INVALID_FREE,
    CAIRN_FAULT_DOUBLE_FREE,
    CAIRN_FAULT_CORRUPTION,
    CAIRN_FAULT_OVERFLOW,       // in checking mode only
    CAIRN_FAULT_USE_AFTER_FREE, // in checking mode only
};

struct cairn_report {
    enum cairn_fault fault;
    const char *kind;         // the fault as a word, such as "double-free"
    const char *detail;       // what is wrong, in a few words
    const void *address;      // the bad pointer, the damaged structure, or the first changed byte
    struct cairn_block block; // the block at that address
    struct cairn_block neighbour; // after corruption, the block before it: the likely culprit
};

enum cairn_fit {
    CAIRN_FIT_BEST,  // the smallest free pebble that is large enough
    CAIRN_FIT_FIRST, // the first free pebble that the index finds
};

// A zero field means its default. `cairn_heap_create` requires `mmap` and `mmap_free`.
struct cairn_config {
    // Returns 4 KiB-aligned pages that honour the PHYSICAL, LOW* and CLEAR flags, or null.
    void *(*mmap)(size_t pages, uint32_t flags, void *context);
    // Unmaps exactly what one `mmap` returned, at its size after any `mmap_resize`.
    void (*mmap_free)(void *base, size_t pages, void *context);
    void *context;
    size_t initial_size; // bytes in the first bucket; 64 KiB by default
    size_t limit;        // most bytes that the heap may hold, bookkeeping included

    // Grows or shrinks a mapping in place, or returns false and leaves it as it was.
    bool (*mmap_resize)(void *base, size_t pages, size_t new_pages, uint32_t flags, void *context);
    // Set both or neither. The three page hooks above run with the lock held.
    void (*lock)(void *context);
    void (*unlock)(void *context);
    // Called for a bad pointer or a damaged heap, with the lock released.
    void (*report)(const struct cairn_report *report, void *context);

    enum cairn_fit fit; // the fit policy of new buckets
    bool no_slabs;      // makes every block a pebble

    // Called before a request fails, with the lock released. Drain other CPUs' caches here.
    void (*reclaim)(void *context);
    // Set it if `mmap` has to write the zeros of CLEAR. The heap then clears large blocks itself,
    // with the lock released.
    bool clear_unlocked;
    // Says whether `mmap` has this many pages that are zero already. If so, a large CLEAR request
    // takes those and clears nothing. It runs with the lock held.
    bool (*zeros_ready)(size_t pages, void *context);
    // Puts canaries around blocks and poison in freed ones, and reports a change to either. Slow.
    bool checking;
    // Called by `cairn_heap_trim`, with the lock held, for whole free pages, which may span
    // adjacent mappings. They must stay usable, but may lose their contents, as with MADV_DONTNEED.
    void (*discard)(void *base, size_t pages, void *context);
    // Asked, with the lock held, only about a bad free into pages that the heap recently unmapped.
    // Returns true if someone has mapped the page at `address` again: the report is then an
    // invalid-free. If it returns false, or is null, the report is a double-free.
    bool (*is_mapped)(const void *address, void *context);
};

struct cairn_stats {
    size_t held_bytes; // all that is mapped through `mmap`, plus the caller's own memory
    size_t peak_held_bytes;
    size_t limit;
    size_t used_bytes; // usable bytes of the live blocks
    size_t used_blocks;
    size_t free_bytes;   // in free pebbles, and free within slabs and spans
    size_t largest_free; // the largest free pebble
    size_t buckets;
    size_t pebbles; // used, free and those that hold a slab
    size_t slabs;   // spans included
    size_t faults;  // reports so far, with or without a `report` hook
    size_t spans;
};

enum cairn_part_kind {
    CAIRN_PART_BUCKET, // a mapping, which the parts that follow it fill
    CAIRN_PART_FREE,   // a free pebble
    CAIRN_PART_BLOCK,  // a pebble that holds one block
    CAIRN_PART_SLAB,   // a pebble that is cut into slots, or a span
};

// One item that `cairn_heap_walk` visits. A pebble's address and size are those of its payload.
struct cairn_part {
    enum cairn_part_kind kind;
    bool span; // a slab whose blocks take any number of slots each
    const void *address;
    size_t size;
    size_t used_bytes; // of a pebble's live blocks
    size_t used_blocks;
    size_t slot_size; // 0 unless it is a slab
    size_t slots;
    uint32_t flags;     // a block's own; otherwise those of the bucket's pages
    enum cairn_fit fit; // of the bucket
    char name[CAIRN_NAME_SIZE];
};

// Returns null if a required hook is missing, or if `mmap` or the limit leaves no room.
struct cairn_heap *cairn_heap_create(const struct cairn_config *config);
// Makes a heap in `memory`, which may have any alignment and content. `config` may be null; with
// page hooks, the heap grows through them once `memory` is full. Returns null if it is too small.
struct cairn_heap *cairn_heap_create_in(void *memory, size_t bytes,
                                        const struct cairn_config *config);
// Adds memory to any heap, permanently. Returns false if it is too small, overlaps the heap's own
// or exceeds the limit. PHYSICAL and LOW* requests are never served from the caller's memory.
bool cairn_heap_add_memory(struct cairn_heap *heap, void *memory, size_t bytes);
// Gives every page back, live blocks and caches included.
void cairn_heap_destroy(struct cairn_heap *heap);

// These return null, with every block as it was, if the request cannot be served.
void *cairn_alloc(struct cairn_heap *heap, size_t size);
void *cairn_alloc_ex(struct cairn_heap *heap, size_t size, size_t alignment, uint32_t flags,
                     const char *name);
void *cairn_calloc(struct cairn_heap *heap, size_t count, size_t size);
// Keeps the flags, alignment and name. A null block allocates; size 0 frees and returns null.
void *cairn_realloc(struct cairn_heap *heap, void *block, size_t size);
// Anything but null or a live block of this heap is reported and changes nothing.
void cairn_free(struct cairn_heap *heap, void *block);

// Returns 0 unless `block` is the start of a live block of this heap. Reports nothing.
size_t cairn_usable_size(struct cairn_heap *heap, const void *block);

// Returns false if the heap holds more than `limit` even after a trim. 0 lifts the limit.
bool cairn_heap_set_limit(struct cairn_heap *heap, size_t limit);
// Sets the fit policy of the bucket that holds `block`, or with null, of all buckets, new ones too.
// Returns false if `block` is not a live block.
bool cairn_heap_set_fit(struct cairn_heap *heap, const void *block, enum cairn_fit fit);
// Gives back the freed blocks and the spare pages that the heap retains for speed.
void cairn_heap_trim(struct cairn_heap *heap);

// A per-CPU or per-thread cache has one caller at a time, and mostly avoids the heap's lock. Blocks
// belong to the heap, so any cache of that heap, or the heap itself, may free or resize them.

// The cache holds at most `class_bytes` of free blocks for each size class; 0 means 16 KiB.
// Returns null if there is no memory.
struct cairn_cache *cairn_cache_create(struct cairn_heap *heap, size_t class_bytes);
void cairn_cache_destroy(struct cairn_cache *cache);
// As the heap's own calls. The cache is drained before a request fails.
void *cairn_cache_alloc(struct cairn_cache *cache, size_t size);
void *cairn_cache_calloc(struct cairn_cache *cache, size_t count, size_t size);
void *cairn_cache_realloc(struct cairn_cache *cache, void *block, size_t size);
void cairn_cache_free(struct cairn_cache *cache, void *block);
// Gives every block that the cache holds back to the heap.
void cairn_cache_drain(struct cairn_cache *cache);

// The calls below are for diagnosis, and walk the heap.

// True when every invariant holds. The first that does not is reported.
bool cairn_heap_check(struct cairn_heap *heap);
void cairn_heap_stats(struct cairn_heap *heap, struct cairn_stats *stats);
// Describes the block, used or free, that contains `address`. Returns false if there is none.
bool cairn_heap_find(struct cairn_heap *heap, const void *address, struct cairn_block *block);
// Visits each bucket, and after it its pebbles in address order, up to any damage. `visit` runs
// with the lock held, so it must not call the heap.
void cairn_heap_walk(struct cairn_heap *heap,
                     void (*visit)(const struct cairn_part *part, void *context), void *context);

#ifdef __cplusplus
}
#endif

#endif
