// Tripos pools: named, prioritised regions whose chunks record the task that owns them.
// Any task or interrupt handler may call these, on any CPU, from C and C++.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_POOL_H
#define CAIRN_POOL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define POOL_MAX      64 // pools at one time
#define POOL_NAME_MAX 30 // bytes in a name
#define POOL_GRAIN    32 // a chunk's header, its alignment, and the unit of its size

// A call that fails writes no output argument, and leaves every pool and block as it was.
enum pool_result {
    POOL_OK,
    POOL_MALFORMED_POOL,  // addpool: a bad region, or a reserved field that is not 0
    POOL_MALFORMED_NAME,  // addpool: no name, or its length byte and its NUL disagree
    POOL_MALFORMED_LIST,  // addpool: p_chunklist is not one free chunk within the region
    POOL_OVERLAP,         // addpool: another pool has some of the region
    POOL_OUT_OF_MEMORY,   // addpool: the pool vector is full
    POOL_INVALID_ID,      // rempool
    POOL_IN_USE,          // rempool: a chunk has an owner
    POOL_NOT_FOUND,       // findpool
    POOL_OWNERS_DIFFER,   // coalesce
    POOL_NOT_ADJACENT,    // coalesce: the second chunk does not follow the first in its pool
    POOL_NO_CHUNK,        // findfreechunk, getmem: no free chunk is large enough
    POOL_MALFORMED_CHUNK, // splitchunk: the chunk is not free
    POOL_CHUNK_TOO_SMALL, // splitchunk
    POOL_INVALID_OWNER,   // splitchunk: the owner is 0
    POOL_MISALIGNED,      // the pointer is not a multiple of POOL_GRAIN
    POOL_FOREIGN,         // the pointer is null, or outside the chunks of every pool
    POOL_INTERIOR,        // the pointer is into the middle of a chunk
    POOL_ALREADY_FREE,    // freemem: the pointer is into free memory
    POOL_DAMAGED,         // the call met a chunk header that has been overwritten
};

typedef uint32_t pool_id;    // never 0, and never used for a second pool
typedef uint64_t pool_owner; // a task's ID, or one of these two

#define POOL_OWNER_NONE   ((pool_owner)0)
#define POOL_OWNER_KERNEL (~(pool_owner)0) // never ends, so its chunks are never reclaimed

// A BCPL string from its first byte, and a C string from its second.
//   static const struct pool_name name = POOL_NAME("fast");
struct pool_name {
    uint8_t length;
    char text[POOL_NAME_MAX + 1];
};

// clang-format off
#define POOL_NAME(literal) {sizeof(literal) - 1, literal}
// clang-format on

// The header in front of every block, used or free. Each field takes 64 bits.
struct chunk {
    struct chunk *c_next;                        // the chunk that follows this one, or null
    uint64_t c_size __attribute__((aligned(8))); // bytes after the header
    pool_owner c_owner;
    uint64_t c_reserved; // 0
};

struct pool {
    void *p_base;
    size_t p_size; // bytes, with all headers
    int32_t p_pri; // higher is searched first
    struct chunk *p_chunklist;
    const struct pool_name *p_name;
    uint64_t p_reserved1, p_reserved2, p_reserved3; // 0
};

// Registers a region. `pool` lies at the region's start or outside it, and is read only now. If
// p_chunklist is null, it is set to one free chunk that fills the region. `id` may be null.
enum pool_result addpool(struct pool *pool, pool_id *id);
// Gives the region back as one free chunk, so that it can be added again.
enum pool_result rempool(pool_id id);
// `name` is a C string. Of several pools with that name, the first to be searched is found.
enum pool_result findpool(const char *name, pool_id *id);

// Allocates a block for the current task, and frees it when that task ends. In an IRQ handler the
// owner is POOL_OWNER_KERNEL. The size is rounded up to POOL_GRAIN, and 0 counts as 1.
enum pool_result getmem(size_t size, void **block);
// Frees a block, whoever owns it.
enum pool_result freemem(void *block);

// The steps of `getmem` and `freemem`. Each checks that it is given a chunk, since another task
// may have taken or merged it in the meantime.

// Finds the first free chunk of `size` bytes or more, and merges the free chunks that it passes.
enum pool_result findfreechunk(size_t size, struct chunk **chunk);
// Cuts a block from the top of a free chunk, or takes all of it if a new header would not fit.
enum pool_result splitchunk(struct chunk *chunk, size_t size, pool_owner owner, void **block);
// Makes `second` part of `first`. Both are free, or both have the same owner.
enum pool_result coalesce(struct chunk *first, struct chunk *second);

// A few words for a message, such as "the pool is in use".
const char *pool_result_text(enum pool_result result);

#ifdef __cplusplus
}
#endif

#endif
