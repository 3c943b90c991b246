// The bump allocator: physical memory for what must exist before the page allocator does.
#include "mm/phys/bump.h"

#include "lib/bits.h"

static phys_addr highest_fit(const struct memory_map *map, uint64_t size, phys_addr limit)
{
    phys_addr start = PHYS_NONE;
    for (struct phys_range range = {0}; memory_map_next_free(map, limit, &range);) {
        if (range.end - range.start >= size)
            start = phys_page_down(range.end - size);
    }
    return start;
}

bool bump_init(struct bump *bump, struct memory_map *map, size_t size, phys_addr limit)
{
    bump->next = highest_fit(map, size, limit);
    bump->reservation = NULL;
    if (bump->next != PHYS_NONE)
        bump->reservation = memory_map_reserve(map, bump->next, size, "early tables");
    return bump->reservation != NULL;
}

phys_addr bump_alloc(struct bump *bump, size_t size, size_t alignment)
{
    if (!bump->reservation || size == 0 || !is_power_of_two(alignment))
        return PHYS_NONE;

    // Compare lengths, because the sum of an address and a size could wrap.
    uint64_t room = bump->reservation->range.end - bump->next;
    uint64_t padding = -bump->next & (alignment - 1);
    if (padding > room || size > room - padding)
        return PHYS_NONE;

    phys_addr start = bump->next + padding;
    bump->next = start + size;
    return start;
}

void bump_seal(struct bump *bump)
{
    if (bump->reservation)
        bump->reservation->range.end = bump->next;
    bump->reservation = NULL;
}
