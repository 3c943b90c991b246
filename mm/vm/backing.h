// Backs virtual pages with frames, and allocates and frees the page tables that this takes. The
// caller has reserved the virtual addresses, and holds the VM lock.
#ifndef MM_VM_BACKING_H
#define MM_VM_BACKING_H

#include "mm/phys/frames.h"
#include "mm/vm/paging.h"

// What `backing_unmap` does with the frames.
enum backing_fate {
    BACKING_KEEP_FRAMES, // nothing: they are MMIO or reserved, or the caller frees them
    BACKING_GIVE_FRAMES, // gives them back to the page allocator
};

// The kernel's page allocator.
extern struct frames backing_frames;

// Maps the first pages of the block table's ranges from the bump allocator, so that the page
// allocator can have its tables there. Returns false if there is too little RAM.
bool backing_map_early(struct memory_map *map, size_t pages);

// Maps consecutive frames that the caller owns: all of them, or none.
bool backing_map_run(uintptr_t base, phys_addr first, size_t pages, enum paging_access access);
// Puts a new, writable frame from below `limit` behind every page, or behind none.
bool backing_map_new(uintptr_t base, size_t pages, phys_addr limit);
void backing_unmap(uintptr_t base, size_t pages, enum backing_fate fate);

#endif
