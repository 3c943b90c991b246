// An ordered set of sizes. It indexes a bucket's free pebbles, and buckets by their largest.
//
// There is one bitwise trie for each power of two, and a bit that says whether it is empty. A key's
// lower bits, from the top, spell the path along which its node lies. Nodes of equal key hang in a
// chain. So an operation takes a step for each bit of the key at most, however many nodes exist.
#ifndef MM_HEAP_SIZE_INDEX_H
#define MM_HEAP_SIZE_INDEX_H

#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/heap/compiler.h"

// Keys count units of 64 bytes, so these levels span 2 GiB on i386 and 256 GiB on a 64-bit CPU.
enum {
    SIZE_INDEX_LEVELS = sizeof(size_t) == 4 ? 25 : 32
};

struct size_node {
    uint32_t key;            // never 0
    struct size_node **link; // the pointer that points to this node
    struct size_node *twin;  // the next node of the same key, which has no children
    struct size_node *child[2];
};

// All zero is the empty index.
struct size_index {
    uint32_t levels;
    struct size_node *roots[SIZE_INDEX_LEVELS];
};

HEAP_PRIVATE void size_index_insert(struct size_index *index, struct size_node *node, uint32_t key);
HEAP_PRIVATE void size_index_remove(struct size_index *index, struct size_node *node);
// Removes `node` and inserts `to`, which may be the same one.
HEAP_PRIVATE void size_index_move(struct size_index *index, struct size_node *node,
                                  struct size_node *to, uint32_t key);

// Returns 0 for an empty index.
HEAP_PRIVATE uint32_t size_index_largest(const struct size_index *index);

// Both return a node of at least `key`, or null if there is none: the first met, or the smallest.
HEAP_PRIVATE struct size_node *size_index_first(const struct size_index *index, uint32_t key);
HEAP_PRIVATE struct size_node *size_index_best(const struct size_index *index, uint32_t key);

// Returns the bits of `key` below its highest, moved to the top of the word.
static inline uint32_t size_index_path(uint32_t key)
{
    return key << (31 - highest_bit(key)) << 1; // two shifts, since one of 32 is undefined
}

#endif
