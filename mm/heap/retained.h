// Retained blocks: freed, but left as they are for the next request of their class.
//
// Freeing and reallocating a slot takes a few instructions. A chunk would be merged and split
// again, and freeing a slab's last live slot would destroy the slab. So these go on a stack for
// their class instead, if the class has a spare node. A class that runs out borrows a node from one
// shared free list, under one budget of bytes. So retained memory follows the load, and stays a
// small part of the heap.
#ifndef MM_HEAP_RETAINED_H
#define MM_HEAP_RETAINED_H

#include "mm/heap/compiler.h"
#include "mm/heap/size_class.h"

struct cairn_heap;

// A node is linked by its offset from `base`, which is the heap. 0 ends a list.
struct retained_node {
    void *address;
    uint8_t *state;
    uint16_t next;
    uint8_t borrower; // a separate array: nodes[i].borrower is the class that holds loan i
};

struct retained {
    struct retained_node *nodes;
    uint16_t pool; // the free list of nodes that are not on loan
    size_t loans;
    size_t lent_bytes; // the bytes retained if every node on loan were full
    size_t countdown;  // releases until the next recall
    size_t recalls;    // since the last allocation that found no block ready
    size_t hand;       // the loan that was recalled last, as in a clock algorithm
};

// Moves the first node of a nonempty list to another list.
static HEAP_FAST_PATH struct retained_node *retained_move(void *base, uint16_t *from, uint16_t *to)
{
    size_t name = *from;
    struct retained_node *node = (void *)((char *)base + name);

    *from = node->next;
    node->next = *to;
    *to = (uint16_t)name;
    return node;
}

static HEAP_FAST_PATH void *retained_pop(void *base, struct size_class *class,
                                         enum block_state state)
{
    ASSERT(class->full);

    struct retained_node *node = retained_move(base, &class->full, &class->spare);

    *node->state = state_changed(*node->state, STATE_CACHED, state);
    return node->address;
}

static HEAP_FAST_PATH void retained_push(void *base, struct size_class *class, void *address,
                                         uint8_t *state)
{
    ASSERT(class->spare);
    *state = state_cached(*state);
    struct retained_node *node = retained_move(base, &class->spare, &class->full);
    node->address = address;
    node->state = state;
}

HEAP_PRIVATE void retained_init(struct cairn_heap *heap, struct retained_node *nodes, size_t count);
// Moves a node from the free list, which must not be empty, to the class's spare nodes.
HEAP_PRIVATE void retained_lend(struct cairn_heap *heap, size_t size_class);
// Takes back one loan, in round-robin order. Returns the block that its node held, or null.
HEAP_PRIVATE void *retained_recall(struct cairn_heap *heap);

#endif
