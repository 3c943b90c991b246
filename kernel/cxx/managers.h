// What every `new` and `delete` passes through, and how the kernel retires a MemoryManager.
#ifndef KERNEL_CXX_MANAGERS_H
#define KERNEL_CXX_MANAGERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Draws on the active manager. `alignment` may be 0. Returns null if there is no room.
void *cxx_allocate(size_t size, size_t alignment);

// Gives the block back to the manager that owns it, whichever is active.
void cxx_release(void *block);

// Whether a manager of the user's is alive.
bool cxx_has_managers(void);

// `malloc` and `free` of the MemoryManager at `manager`.
void *cxx_malloc(void *manager, size_t size, size_t alignment);
void cxx_free(void *manager, void *block);

// The lock over the list of managers and every region.
void cxx_lock_managers(void);
void cxx_unlock_managers(void);

struct region;

// Finds the region of `manager`. Null means the active manager, and needs the lock. The region is
// null if the manager is disabled. Returns false if the manager stands for the kernel heap.
bool cxx_region_of(const void *manager, struct region **found);

// For memory that is about to go with no destructor run: disables and deactivates every manager
// that lies there, or whose region does.
void cxx_forget_managers(uintptr_t start, size_t size);

#ifdef __cplusplus
}
#endif

#endif
