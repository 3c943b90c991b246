// Pre-zeroing: which free pages of a byte map are known to hold zeros, and which to clear next.
//
// A cleared page gets a mark. It stays free and is allocated in the usual order, so clearing cannot
// change what any request gets. The mark lasts until the page is next freed, so the new owner can
// test it and skip its own memset. Each pass of clearing visits the pages to be allocated next.
#ifndef MM_PHYS_CLEARED_H
#define MM_PHYS_CLEARED_H

#include "mm/phys/byte_map.h"

#define CLEARED_NONE UINT32_MAX

// Bytes of storage for `pages` pages, a multiple of 4.
#define CLEARED_SIZE(pages) (sizeof(uint32_t) * ((size_t)(pages) / BYTE_MAP_WORD_BITS + 1))

struct cleared {
    uint32_t *marks;     // a bit for each page
    uint32_t quota;      // how many free pages a pass visits
    uint32_t next;       // the page at which this pass resumes
    uint32_t left;       // pages that this pass has yet to visit; 0 between passes
    uint32_t free_count; // the map's when the pass began, or CLEARED_NONE after any free
};

// Starts with no marks. `storage` is 4-aligned and holds CLEARED_SIZE(count) bytes.
void cleared_init(struct cleared *cleared, void *storage, uint32_t count, uint32_t quota);

// Begins a pass, unless nothing was taken or freed since the last one began.
void cleared_begin_pass(struct cleared *cleared, const struct byte_map *map);

// Moves the pass on by a few pages at most. Returns one that the caller must clear at once, since
// it now has the mark, or CLEARED_NONE.
uint32_t cleared_advance(struct cleared *cleared, const struct byte_map *map);

// Returns true if the first `count` free pages exist and have the mark.
bool cleared_come_first(const struct cleared *cleared, const struct byte_map *map, uint32_t count);

// Removes the marks. Call it for every page that is freed, since its owner may have written to it.
static inline void cleared_forget(struct cleared *cleared, uint32_t first, uint32_t count)
{
    if (count == 1) {
        cleared->marks[first / BYTE_MAP_WORD_BITS] &= ~byte_map_bit(first);
    } else {
        uint32_t end = first + count;
        for (uint32_t word = first / BYTE_MAP_WORD_BITS; word * BYTE_MAP_WORD_BITS < end; word++)
            cleared->marks[word] &= ~byte_map_bits_between(word, first, end);
    }
    cleared->free_count = CLEARED_NONE;
}

// The page's owner needs no lock: other CPUs change only the other bits of the word.
static inline bool cleared_has_mark(const struct cleared *cleared, uint32_t page)
{
    const uint32_t *word = &cleared->marks[page / BYTE_MAP_WORD_BITS];
    return __atomic_load_n(word, __ATOMIC_RELAXED) & byte_map_bit(page);
}

#endif
