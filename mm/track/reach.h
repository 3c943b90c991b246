// The leak detector's conservative mark phase: finds the blocks that no chain of pointers reaches.
// It neither allocates nor recurses.
//
// Any aligned word that points into a block counts, and so does an unaligned one that points to a
// block's start, as in a packed structure. A block may lie inside another, and is then no part of
// the outer block's contents.
//
//     reach_begin(&reach, &space);
//     reach_from_range(&reach, start, size);    for each root
//     reach_end(&reach);                        every mark now has its verdict
#ifndef MM_TRACK_REACH_H
#define MM_TRACK_REACH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum reach_state {
    REACH_KEPT,
    REACH_LOST,            // a direct leak: no block points to it, or it represents a lost cycle
    REACH_LOST_INDIRECTLY, // reachable only from a REACH_LOST block
    // These occur only during a search.
    REACH_UNSEEN,
    REACH_SEEN,
    REACH_CANDIDATE,
};

// All the memory that a search needs for a block.
struct reach_mark {
    uintptr_t next; // the start of a block, or 0
    uint8_t state;  // enum reach_state
    uint16_t tag;   // the caller's own
};

struct reach_block {
    uintptr_t start;
    size_t size;
    struct reach_mark *mark;
};

// The blocks, which stay as they are during a search. No two have the same start.
struct reach_space {
    // Finds the innermost block that a pointer with this value keeps alive.
    bool (*holding)(uintptr_t address, struct reach_block *block);
    // Finds the first block that starts above `address`.
    bool (*above)(uintptr_t address, struct reach_block *block);
    // Counts the bytes before the first poisoned one. Poisoned bytes are not scanned.
    size_t (*unpoisoned_length)(uintptr_t start, size_t size);
    // True if an unaligned read across two ordinary integers would often give this value. It then
    // counts as a pointer only in an aligned word.
    bool (*is_doubtful)(uintptr_t value);
};

struct reach {
    const struct reach_space *space;
    uintptr_t lowest, highest; // the bounds of all blocks
    uintptr_t pending;         // the work list: blocks marked but not yet scanned
    enum reach_state from, to; // a pointer moves a block in state `from` to state `to`
};

void reach_begin(struct reach *reach, const struct reach_space *space);

// Marks all that is reachable from a root range. Blocks inside the range are not roots.
void reach_from_range(struct reach *reach, uintptr_t start, size_t size);
void reach_from_pointer(struct reach *reach, uintptr_t pointer);

// Marks the block that `pointer` points into, if any, as reachable, but does not scan it.
void reach_keep_unscanned(const struct reach *reach, uintptr_t pointer);

void reach_end(struct reach *reach);

#endif
