// The debug kernel's record of every block that is live or in quarantine, from any allocator.
//
// An allocator is asked for the size plus a red zone. All of its memory is poisoned, and only the
// bytes that the caller asked for are unpoisoned. Records lie in pages of their own, which the leak
// search does not scan.
#ifndef KERNEL_DEBUG_BLOCKS_BLOCKS_H
#define KERNEL_DEBUG_BLOCKS_BLOCKS_H

#include <cairn/task.h>

#include "kernel/core/backtrace.h"
#include "mm/track/queue.h"
#include "mm/track/table.h"

enum block_source {
    BLOCK_FROM_HEAP,
    BLOCK_FROM_GUARDED_PAGES, // in place of the heap
    BLOCK_FROM_PRIVATE_HEAP,
    BLOCK_FROM_MANAGER,
    BLOCK_FROM_POOL,
    BLOCK_SOURCES,
};

// A block must be freed by a call of the family that allocated it.
enum block_family {
    BLOCK_BY_MALLOC, // kmalloc, task_malloc, MemoryManager::malloc or getmem
    BLOCK_BY_NEW,
    BLOCK_BY_NEW_ARRAY,
};

struct block_task {
    task_id id;
    char name[TASK_NAME_SIZE];
};

// Who did something, and where. Equal backtraces have the same address.
struct block_event {
    const struct backtrace *trace;
    const struct block_task *task;
};

struct block_record {
    struct table_node node; // has the block's address
    size_t size;            // as asked for
    const char *name;       // unescaped, or null
    struct block_event allocated;
    struct block_event freed; // null while it is live, or if there was no memory for it
    void *owner;              // the heap, region or pool vector; null for guarded pages
    union {
        struct queue_node queued; // once it is freed
        uintptr_t scratch[2];     // until then: zero at first, and for the leak finder to use
    };
    uint8_t flags;           // MALLOC_FLAGS_*
    uint8_t alignment_shift; // 0 if none was asked for
    uint8_t source : 3;      // enum block_source
    uint8_t family : 2;      // enum block_family
    bool live : 1;
    bool hosts : 1; // it contains a MemoryManager's region or a pool
};

// The lock keeps every record as it is. Its holder may not allocate or free.
void blocks_lock(void);
void blocks_unlock(void);

// These three need the lock, and return live and freed blocks alike, or null. A block of a manager
// or a pool may lie inside another block.

// The innermost block that starts at `address` or holds it.
struct block_record *blocks_holding(uintptr_t address);
// The last block that starts at `address` or below it.
struct block_record *blocks_at_or_below(uintptr_t address);
// The first block that starts above `address`. From 0, this steps through all.
struct block_record *blocks_above(uintptr_t address);

// A copy of a record, which stays valid without the lock.
struct block_description {
    uintptr_t address;
    size_t size;
    enum block_source source;
    enum block_family family;
    bool live;
    bool hosts;
    char name[CAIRN_NAME_SIZE];
    struct {
        struct backtrace trace;
        struct block_task task;
    } allocated, freed; // zero if unknown
};

// Needs the lock.
void blocks_describe(const struct block_record *record, struct block_description *description);

// Describes the block that a bad access to `address` was most likely meant for. Returns false if
// none is near. It takes the lock, so call it before `bug_begin`.
bool blocks_blame(uintptr_t address, struct block_description *description);

// The kind of report for an access whose first bad byte, `address`, is blamed on `block`.
const char *blocks_kind_of_access(const struct block_description *block, uintptr_t address,
                                  size_t size, bool write);

// Adds to the open report where `address` lies in `block`, and who allocated and freed that.
void blocks_add_to_report(const struct block_description *block, uintptr_t address);

// Gives every block in quarantine back to its allocator. `kheap_trim` does this too.
void blocks_drain(void);

struct block_request {
    size_t size;
    size_t alignment;
    uint32_t flags;
    const char *name; // or null
    enum block_source source;
    enum block_family family;
    const void *replaced; // in a resize, the old block, which is freed next; else null
};

// Hears of every allocation and free. A resize is one of each. Any field may be null. All may run
// in a handler or under a lock, and may neither allocate nor free.
struct block_observer {
    // True makes the request fail as if there were no memory.
    bool (*refuses)(const struct block_request *request);
    // These two run with the lock held. A block that ends with its allocator counts as freed.
    void (*allocated)(struct block_record *record, const struct block_request *request);
    void (*freed)(const struct block_record *record);
    struct block_observer *next;
};

// Registers `observer` for ever.
void blocks_observe(struct block_observer *observer);

#endif
