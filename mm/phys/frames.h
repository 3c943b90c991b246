// The physical page allocator: an ID bitmap over the memory map, divided into zones.
//
// A run is contiguous frames that make one allocation. A stretch is contiguous frames that are each
// an allocation of their own, but are taken or given back in one call.
//
// To start it: bump_init, bump_alloc(frames_table_size), map the tables, bump_seal, frames_init.
#ifndef MM_PHYS_FRAMES_H
#define MM_PHYS_FRAMES_H

#include "mm/phys/cleared.h"
#include "mm/phys/id_bitmap/id_bitmap.h"
#include "mm/phys/memory_map.h"

#define FRAMES_MAX_REGIONS 16

// Each region pre-zeroes the pages that it will hand out next: one in this many, up to a maximum.
#define FRAMES_CLEARED_SHARE      8
#define FRAMES_MOST_CLEARED_PAGES (2 * MIB / PAGE_SIZE)

enum frames_zone {
    FRAMES_BELOW_1MIB,
    FRAMES_BELOW_16MIB,
    FRAMES_BELOW_4GIB,
    FRAMES_ABOVE_4GIB,
    FRAMES_ZONE_COUNT,
};

struct frames {
    struct id_bitmap bitmap;
    struct id_region regions[FRAMES_MAX_REGIONS]; // by address; none crosses a zone's end or 1 GiB
    struct cleared cleared[FRAMES_MAX_REGIONS];   // for each region
    size_t region_count;
    bool clearing; // a pass of `frames_clear_step` is under way
};

// Returns the bytes of tables for the RAM below `reach`, which is at most PHYS_64GIB: about 1.26
// a page. Reservations do not change it.
size_t frames_table_size(const struct memory_map *map, phys_addr reach);

// Takes over the map's free pages below `reach`. `tables` is 4-aligned and need not be cleared.
void frames_init(struct frames *frames, const struct memory_map *map, phys_addr reach,
                 void *tables);

// Takes one page below `limit` (PHYS_MAX for any) from the highest zone that has one. RAM that the
// identity map can reach is used only after all RAM above it. Returns PHYS_NONE if there is none.
phys_addr frames_take(struct frames *frames, phys_addr limit);

// As up to `most` calls of `frames_take`, for as long as they would give consecutive pages.
// Returns how many, which is 0 if there is none, and the first in `*first`.
size_t frames_take_stretch(struct frames *frames, size_t most, phys_addr limit, phys_addr *first);

// Gives back consecutive pages that were taken singly or in stretches. It stops at any other page.
void frames_give_stretch(struct frames *frames, phys_addr first, size_t pages);

// Takes contiguous pages of one zone, below `limit`, on `alignment` bytes: 0 or a power of two.
// Returns PHYS_NONE if there is no such run.
phys_addr frames_take_run(struct frames *frames, size_t pages, size_t alignment, phys_addr limit);

// Gives back the page, or the whole run, that was taken at `address`.
// Any status but ID_OK means nothing changed.
enum id_status frames_give(struct frames *frames, phys_addr address);

// Shrinks or extends a run in place, never past the end of its zone or of the identity map.
// Returns false, with nothing changed, if it cannot.
bool frames_resize(struct frames *frames, phys_addr address, size_t pages);

size_t frames_free_pages(const struct frames *frames);
size_t frames_zone_free_pages(const struct frames *frames, enum frames_zone zone);

// Calls `visit` for the allocator's pages by rising address, in ranges that are all free or all
// used. Two adjacent ranges may be in the same state.
void frames_walk(const struct frames *frames,
                 void (*visit)(struct phys_range run, bool used, void *context), void *context);

// Takes up to `most` pages, in the order of `frames_take`, and returns how many. The caller needs
// no list of them: they are marked as borrowed until `frames_return_borrowed`.
size_t frames_borrow(struct frames *frames, size_t most);

// Borrows every free page, for a memory test, and returns how many.
size_t frames_borrow_all(struct frames *frames);

// Steps `range`, zeroed at first, to the next run of borrowed pages. Returns false after the last.
bool frames_next_borrowed(const struct frames *frames, struct phys_range *range);

// Gives back every borrowed page.
void frames_return_borrowed(struct frames *frames);

// Does one short step of clearing, which calls `clear` for one free page at most. Returns false at
// the end of a pass; the next call begins another. Clearing changes no other call's result.
bool frames_clear_step(struct frames *frames, void (*clear)(phys_addr frame));

// Returns true if the next `pages` calls of `frames_take(PHYS_MAX)` would all give cleared pages
// of one region.
bool frames_next_are_cleared(const struct frames *frames, size_t pages);

// Returns true if a page that the caller has taken held zeros when it was taken. Needs no lock.
bool frames_was_cleared(const struct frames *frames, phys_addr frame);

// Returns true if every invariant holds. It reads all of the tables.
bool frames_check(const struct frames *frames);

#endif
