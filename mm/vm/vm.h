// Virtual memory: joins frames, address ranges and page tables. IRQ handlers may call it.
// One spinlock, the VM lock, guards all three.
#ifndef MM_VM_VM_H
#define MM_VM_VM_H

#include <cairn/driver/mmio.h>

#include "mm/phys/frames.h"
#include "mm/vm/block_table.h"

#ifdef __cplusplus
extern "C" {
#endif

// Takes over the free pages of `map`, which must stay valid. Needs `paging_init`. Returns false if
// there is too little RAM.
bool vm_init(struct memory_map *map);
const struct memory_map *vm_memory_map(void);

// Returns writable pages that honour MALLOC_FLAGS_PHYSICAL, _LOW* and _CLEAR, or null with nothing
// changed.
void *mmap(size_t pages, uint32_t flags);
// Takes back one whole mapping, at its present size.
void mmap_free(void *base, size_t pages);
// Moves the end of a mapping; added pages honour `flags`. Returns false, with nothing changed, if
// `new_pages` is 0 or the mapping cannot grow where it is.
bool mmap_resize(void *base, size_t pages, size_t new_pages, uint32_t flags);

// Returns the lowest byte of writable pages with a guard page below, or null with nothing changed.
// `mmap_free` takes them back.
void *vm_map_stack(size_t pages);

// Where the block table's ranges end. In the debug kernel, shadow memory follows.
uintptr_t vm_ranges_end(void);
// Describes the range whose pages or guards hold `address`. It is all zero if there is none.
struct block_range vm_range_of(const void *address);
// The same for the first range that starts at or above `address`, which is VM_RANGES_START or more.
struct block_range vm_range_from(uintptr_t address);

// Maps reserved RAM read-only, from any byte. Returns null if some of it is beyond the CPU's
// address width, or if there is no room.
const void *vm_map_reserved(phys_addr start, size_t size);
// Takes what `vm_map_reserved` returned, even null.
void vm_unmap_reserved(const void *address);

size_t vm_free_pages(void);

// Pre-zeroes one free page at most. It holds the VM lock, so the page can stay free meanwhile.
// Returns false at the end of a pass over the pages that will be handed out next.
bool vm_clear_step(void);
// True if an ordinary CLEAR mapping of this size would now find its pages cleared.
bool vm_zeros_ready(size_t pages);

// Takes the VM lock, until `vm_unlock_frames`, and returns the page allocator.
struct frames *vm_lock_frames(void);
void vm_unlock_frames(void);

// True when the invariants of the page allocator and the block table hold.
bool vm_check(void);

#ifdef __cplusplus
}
#endif

#endif
