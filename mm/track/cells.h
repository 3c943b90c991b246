// A slab allocator for small objects of one size, called cells. It returns empty pages. No locking.
#ifndef MM_TRACK_CELLS_H
#define MM_TRACK_CELLS_H

#include <stddef.h>

struct cell_page;

// The first three fields are the caller's to set, and the rest start as zero.
struct cells {
    size_t size;              // of a cell: a multiple of the pointer size
    void *(*take_page)(void); // returns an aligned page, or null
    void (*give_page)(void *page);
    struct cell_page *partial; // the pages that have a free cell
    struct cell_page *spare;   // one empty page, kept to avoid mapping and unmapping in a loop
};

// Returns null if there is no page.
void *cells_take(struct cells *cells);
void cells_give(struct cells *cells, void *cell);

// Gives the spare page back.
void cells_trim(struct cells *cells);

#endif
