// What stands behind an address: a frame, and the page table that leads to it. The caller has
// claimed the addresses, and holds the lock of virtual memory.
#ifndef MM_VM_BACKING_H
#define MM_VM_BACKING_H

#include "mm/phys/frames.h"
#include "mm/vm/paging.h"

enum backing_fate {
    BACKING_KEEP_FRAMES, // they are a run or a device's, and the caller's concern
    BACKING_GIVE_FRAMES,
};

// The kernel's page allocator.
extern struct frames backing_frames;

// Maps the first pages of the block table's ranges from the bump allocator, so that the page
// allocator can have its tables there. Returns false if there is too little RAM.
bool backing_map_early(struct memory_map *map, size_t pages);

// Maps consecutive frames that the caller has: all of them, or none.
bool backing_map_run(uintptr_t base, phys_addr first, size_t pages, enum paging_access access);
// Puts a new, writable frame from below `limit` behind every page, or behind none.
bool backing_map_new(uintptr_t base, size_t pages, phys_addr limit);
void backing_unmap(uintptr_t base, size_t pages, enum backing_fate fate);

#endif
