// The bump allocator: physical memory for what must exist before the page allocator does.
#ifndef MM_PHYS_BUMP_H
#define MM_PHYS_BUMP_H

#include "mm/phys/memory_map.h"

struct bump {
    struct memory_reservation *reservation;
    phys_addr next;
};

// Reserves `size` bytes in `map`, as high below `limit` as they fit, which spares low memory.
// Make every other reservation first. Returns false if there is no room.
bool bump_init(struct bump *bump, struct memory_map *map, size_t size, phys_addr limit);

// Returns `size` bytes, not cleared, on `alignment`, which is a power of two.
// Returns PHYS_NONE if they do not fit, if `size` is 0, or after `bump_seal`.
phys_addr bump_alloc(struct bump *bump, size_t size, size_t alignment);

// Closes the allocator and cuts the reservation to what was used. Call it before `frames_init`,
// which then finds the rest free.
void bump_seal(struct bump *bump);

#endif
