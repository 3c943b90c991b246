// The firmware's memory map and the kernel's reservations, read back as ranges of whole pages.
#ifndef MM_PHYS_MEMORY_MAP_H
#define MM_PHYS_MEMORY_MAP_H

#include <stdbool.h>

#include "arch/x86/page.h"

#define MEMORY_MAP_MAX_ENTRIES      1024
#define MEMORY_MAP_MAX_RESERVATIONS 128

#define MEMORY_TYPE_USABLE 1 // in the E820 numbering; no other type is ever used as RAM

struct memory_entry {
    struct phys_range range;
    uint32_t type;
};

struct memory_reservation {
    struct phys_range range;
    const char *name;
};

// All zeros is an empty map. It is too large for a kernel stack. Callers may read any field.
struct memory_map {
    struct memory_entry entries[MEMORY_MAP_MAX_ENTRIES]; // sorted by start; none is empty
    size_t entry_count;
    struct memory_reservation reservations[MEMORY_MAP_MAX_RESERVATIONS];
    size_t reservation_count;

    // Entries and reservations that did not fit in the arrays. One range spans all of each kind,
    // and no page in it is handed out.
    size_t unlisted_count;
    struct phys_range unlisted_unusable;
    struct phys_range unlisted_reserved;
};

// Adds a firmware entry, in any order. One that wraps ends at the top of the address space.
// A full map loses RAM but stays safe: it drops usable entries and still avoids the others.
void memory_map_add(struct memory_map *map, phys_addr base, uint64_t length, uint32_t type);

// Reserves every page that the range touches. `name` must outlive the map. Returns the record,
// or null if the range is empty or the list is full, in which case the pages are still reserved.
struct memory_reservation *memory_map_reserve(struct memory_map *map, phys_addr base,
                                              uint64_t length, const char *name);

// Steps `range`, zeroed at first, to the next run of usable pages below `limit`. A page is usable
// if usable entries cover all of it and no other entry touches it. Returns false after the last.
bool memory_map_next_usable(const struct memory_map *map, phys_addr limit,
                            struct phys_range *range);

// As `memory_map_next_usable`, less the reservations and page 0.
bool memory_map_next_free(const struct memory_map *map, phys_addr limit, struct phys_range *range);

// Counts the usable pages below `limit`, reserved or not.
uint64_t memory_map_usable_pages(const struct memory_map *map, phys_addr limit);

// Counts the pages that would be usable if paging reached past `limit`.
uint64_t memory_map_unreachable_pages(const struct memory_map *map, phys_addr limit);

#endif
