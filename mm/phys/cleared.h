// Which free blocks of a byte map are known to hold zeros, and which to clear next.
//
// A cleared block stays free and is handed out in its usual turn, so clearing cannot change what
// any request gets. Its mark lasts until it is next freed: the new owner asks for it, and skips
// the zeros that are already there. Clearing goes in passes over the blocks whose turn is next.
#ifndef MM_PHYS_CLEARED_H
#define MM_PHYS_CLEARED_H

#include "mm/phys/byte_map.h"

#define CLEARED_NONE UINT32_MAX

// Bytes of storage for `blocks` blocks, a multiple of 4.
#define CLEARED_SIZE(blocks) (sizeof(uint32_t) * ((size_t)(blocks) / BYTE_MAP_WORD_BITS + 1))

struct cleared {
    uint32_t *marks;     // a bit for each block
    uint32_t quota;      // how many free blocks a pass visits
    uint32_t next;       // where this pass goes on
    uint32_t left;       // of its quota; 0 between passes
    uint32_t free_count; // as it began, or CLEARED_NONE if a block has been freed since
};

// Starts with no marks. `storage` is 4-aligned and holds CLEARED_SIZE(count) bytes.
void cleared_init(struct cleared *cleared, void *storage, uint32_t count, uint32_t quota);

// Begins a pass, unless nothing was taken or freed since the last one began.
void cleared_begin_pass(struct cleared *cleared, const struct byte_map *blocks);

// Moves the pass on by a few blocks at most. Returns one that the caller must clear at once, since
// it now has the mark, or CLEARED_NONE.
uint32_t cleared_advance(struct cleared *cleared, const struct byte_map *blocks);

// Returns true if the first `count` free blocks exist and have the mark.
bool cleared_come_first(const struct cleared *cleared, const struct byte_map *blocks,
                        uint32_t count);

// Every block that is freed goes through here.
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

// A block's owner may ask without a lock: others change only the rest of the word.
static inline bool cleared_has_mark(const struct cleared *cleared, uint32_t block)
{
    const uint32_t *word = &cleared->marks[block / BYTE_MAP_WORD_BITS];
    return __atomic_load_n(word, __ATOMIC_RELAXED) & byte_map_bit(block);
}

#endif
