// Buckets, and the pebbles that tile them.
//
//   one mapping:  [ bucket ][ pebble | payload ][ pebble | payload ] ... [ pebble | payload ]
//
// Pebbles are linked in address order, and no two free ones touch. A bucket indexes its free
// pebbles by size.
#ifndef MM_HEAP_PEBBLE_H
#define MM_HEAP_PEBBLE_H

#include <cairn/cairn.h>

#include "mm/heap/size_index.h"

#define BUCKET_MAGIC     0x4255434BU // BUCK
#define BUCKET_BEST_FIT  (1U << 0)
#define PEBBLE_MAGIC     0x524F434BU // ROCK
#define PEBBLE_USED      (1U << 0)
#define PEBBLE_CANARY    (1U << 1) // in checking mode: see canary.h
#define PEBBLE_POISONED  (1U << 2) // its block is freed, and waits in quarantine
#define PEBBLE_ALL_FLAGS (PEBBLE_USED | PEBBLE_CANARY | PEBBLE_POISONED)

// A payload's address and size are multiples of this.
#define PEBBLE_UNIT ((size_t)64)
// The least payload that a split may leave over: any multiple of the unit.
#define PEBBLE_MIN_SIZE PEBBLE_UNIT
// The largest bucket. The size index can hold this size, and sums with it cannot wrap.
#define BUCKET_MAX_BYTES    ((PEBBLE_UNIT << (SIZE_INDEX_LEVELS - 1) << 1) - CAIRN_PAGE_SIZE)
#define BUCKET_MAX_MAPPINGS 8

struct pebble {
    _Alignas(PEBBLE_UNIT) uint32_t magic;
    uint32_t local_flags;
    uint32_t sent_flags; // when free, only VIRTUAL or PHYSICAL
    uint32_t alignment;  // 0 unless it was asked for
    size_t size;         // of the payload
    union {
        char name[CAIRN_NAME_SIZE];
        struct {
            char terminator;
            uint8_t counted_in; // 0, or the size class whose population counts it
        } unnamed;
        struct size_node node; // when free; in the header, safe from a write after free
    };
    struct bucket *parent;
    struct pebble *prev;
    struct pebble *next;
};

struct bucket {
    _Alignas(PEBBLE_UNIT) uint32_t magic;
    uint32_t local_flags;
    size_t pages;
    size_t largest; // the largest free pebble's size, or 0
    struct bucket *prev;
    struct bucket *next;
    struct pebble *first;

    struct pebble *last;
    size_t bytes;  // whole pages, unless it is the caller's memory
    uint32_t kind; // the flags that it was mapped with: VIRTUAL or PHYSICAL, and one LOW* at most
    uint8_t kind_number;
    bool is_private; // to one block
    bool is_spare;
    uint8_t mapping_count; // 0 in the caller's memory
    uint8_t range_slack;   // bytes of the caller's range after the bucket's end
    uint32_t mapping_pages[BUCKET_MAX_MAPPINGS];
    uintptr_t range_start; // of the caller's range, which may have tables before the bucket
    uintptr_t end_window;  // one past the last owner map window that it holds a reference to
    struct size_node node; // in the heap's bucket index, unless its key is 0
    struct size_index free_pebbles;
};

_Static_assert(sizeof(void *) != 4 || sizeof(struct pebble) == 64, "nine fields fill 64 bytes");

// A header plus the smallest payload: the least remainder that is worth a split.
#define PEBBLE_MIN_SPAN (sizeof(struct pebble) + PEBBLE_MIN_SIZE)

static inline void *pebble_payload(const struct pebble *pebble)
{
    return (void *)(pebble + 1);
}

static inline struct pebble *pebble_of(const void *payload)
{
    return (struct pebble *)payload - 1;
}

static inline char *pebble_end(const struct pebble *pebble)
{
    return (char *)pebble_payload(pebble) + pebble->size;
}

static inline bool pebble_is_free(const struct pebble *pebble)
{
    return !(pebble->local_flags & PEBBLE_USED);
}

static inline size_t pebble_counted_in(const struct pebble *pebble)
{
    return pebble->unnamed.terminator ? 0 : pebble->unnamed.counted_in;
}

static inline uint32_t pebble_key(size_t size)
{
    return (uint32_t)(size / PEBBLE_UNIT);
}

static inline bool pebble_is_valid_size(size_t size)
{
    return size >= PEBBLE_MIN_SIZE && size % PEBBLE_UNIT == 0;
}

// Returns the payload size that holds `bytes`.
static inline size_t pebble_size_for(size_t bytes)
{
    ASSERT(bytes <= BUCKET_MAX_BYTES);
    return align_up(max_size(bytes, PEBBLE_MIN_SIZE), PEBBLE_UNIT);
}

static inline char *bucket_end(const struct bucket *bucket)
{
    return (char *)bucket + bucket->bytes;
}

static inline uint32_t bucket_type(const struct bucket *bucket)
{
    return bucket->kind & (MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_PHYSICAL);
}

static inline bool bucket_is_empty(const struct bucket *bucket)
{
    return bucket->first == bucket->last && pebble_is_free(bucket->first);
}

// Sizes below are payload sizes, from `pebble_size_for`. Each call leaves `largest` exact.

// Fills a new bucket with one free pebble.
HEAP_PRIVATE void pebble_fill_bucket(struct bucket *bucket);
// Adjusts the last pebble after the bucket's size has changed.
HEAP_PRIVATE void pebble_follow_bucket_end(struct bucket *bucket);

// Returns a free pebble of at least `size`, which is at most `largest`, by the bucket's fit method.
HEAP_PRIVATE struct pebble *pebble_find(const struct bucket *bucket, size_t size);
// Returns the bytes to skip in `pebble` to reach an aligned payload: 0, or room for a pebble.
HEAP_PRIVATE size_t pebble_padding(const struct pebble *pebble, size_t alignment);
// Returns a used pebble, cut from the free one after `padding`. What is left over stays free.
HEAP_PRIVATE struct pebble *pebble_carve(struct pebble *pebble, size_t padding, size_t size);
// Frees a used pebble and merges it with its free neighbours.
HEAP_PRIVATE void pebble_release(struct pebble *pebble);
// Moves the end of a used pebble, or returns false if what follows it leaves no room.
HEAP_PRIVATE bool pebble_resize(struct pebble *pebble, size_t size);

#endif
