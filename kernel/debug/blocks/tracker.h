// How each allocator's part of the tracker records, frees and releases blocks.
//
//     allocated --> live --> freed, in quarantine --> released to its allocator, and forgotten
#ifndef KERNEL_DEBUG_BLOCKS_TRACKER_H
#define KERNEL_DEBUG_BLOCKS_TRACKER_H

#include "kernel/debug/blocks/blocks.h"

#define SOURCE_BIT(source) (1U << (source))
#define KERNEL_HEAP_BITS   (SOURCE_BIT(BLOCK_FROM_HEAP) | SOURCE_BIT(BLOCK_FROM_GUARDED_PAGES))

// What the tracker knows of a source of blocks.
struct allocator {
    const char *name;      // as in "belongs to the kernel heap"
    size_t lead;           // bytes in front of any block that are never another block's
    size_t least_red_zone; // it grows with the block's size
    size_t quarantine;     // the limit in bytes of each of its two queues, given enough RAM
    // While this lock is held, no heap, region or pool that owns such a block is destroyed.
    void (*lock)(void);
    void (*unlock)(void);
    // Hears that a block has entered quarantine, under the lock of the records. It may be null.
    void (*freed)(const struct block_record *record);
    // Really frees a block, under `lock`. `record` is a copy.
    void (*release)(const struct block_record *record);
};

extern const struct allocator heap_allocator, guarded_allocator, private_allocator,
    manager_allocator, pool_allocator;
extern const struct allocator *const tracker_allocators[BLOCK_SOURCES];

static inline uintptr_t record_end(const struct block_record *record)
{
    return record->node.address + record->size;
}

// Whether such a block may lie inside another.
static inline bool source_nests(enum block_source source)
{
    return source == BLOCK_FROM_MANAGER || source == BLOCK_FROM_POOL;
}

// Returns the size with its red zone, or SIZE_MAX, which no allocator serves.
size_t tracker_padded_size(enum block_source source, size_t size);

// The first step of each request: probes the stack, and asks the observers.
bool tracker_refuses(const struct block_request *request);

// Records and unpoisons a new block, for which its allocator gave `room` bytes. Returns false, with
// nothing changed, if there is no memory for the record.
bool tracker_add(const struct block_request *request, void *block, size_t room, void *owner);

// Whether this CPU holds the lock of the records. IRQs must be off.
bool tracker_is_locked_here(void);

// These three need the lock of the records.

// Returns the block that starts at `block`, or null.
struct block_record *tracker_find(const void *block);
// Poisons a live block and puts it in quarantine. Returns true if that is now over its limit.
bool tracker_retire(struct block_record *record, const struct backtrace *trace);
// Drops a record, and leaves the block to whoever has it.
void tracker_forget(struct block_record *record);

// For a live block that is about to be freed: ends any MemoryManager inside it, and forgets the
// blocks inside it. It takes the locks of the managers and the records.
void tracker_evacuate(const void *block);

// These release the oldest blocks of a source: until its quarantine is within bounds, or empty.
// The first two need its allocator's lock, and the third takes it.
void tracker_release_excess(enum block_source source);
void tracker_release_all(enum block_source source);
void tracker_drain(enum block_source source);

// For a request that found no room. Needs the allocator's lock. Returns false if none was left.
bool tracker_release_older_half(enum block_source source);

// A call that frees, and the blocks that it may be given.
struct freeing_call {
    const char *name;
    enum block_family family;
    unsigned sources;  // SOURCE_BITs
    const void *owner; // or null for any
};

// Takes the lock of the records, and returns the live block at `block` if `call` may free it.
// Otherwise it reports the bug and does not return.
struct block_record *tracker_lock_for_free(const struct freeing_call *call, const void *block);

// Checks the pointer, and puts its block in quarantine. `block` may be null.
void tracker_free(const struct freeing_call *call, void *block);

// Serves a request that was not refused from the kernel heap, or from guarded pages if it is
// chosen.
void *heap_blocks_allocate(const struct block_request *request);

// Returns null if the request is not chosen, or cannot be served so.
void *guarded_blocks_allocate(const struct block_request *request);
// Returns the first byte between a guarded block and its guard that has changed, or 0.
uintptr_t guarded_blocks_find_damage(const struct block_record *record);

// Remembers a block that is about to be forgotten. It needs the lock of the records.
void block_history_add(const struct block_record *record);
// Describes the newest of those blocks that held `address`, unless its pages were mapped again.
bool block_history_find(uintptr_t address, struct block_description *description);

#endif
