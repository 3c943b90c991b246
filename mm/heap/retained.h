// Retained blocks: freed, but left as they are for the next request of their class.
//
// A slot is freed and taken again in a few instructions. A chunk or a pebble would be merged and
// split, and the last slot of a slab would take the slab with it. So these go on a stack for their
// class instead, if it has a spare node. Nodes are lent from one pool to the classes that run out,
// under one budget of bytes, so retained memory follows the load and stays a small part of the
// heap.
#ifndef MM_HEAP_RETAINED_H
#define MM_HEAP_RETAINED_H

#include "mm/heap/compiler.h"
#include "mm/heap/size_class.h"

struct cairn_heap;

// A node is named by its offset from `base`, which is the heap. 0 ends a list.
struct retained_node {
    void *address;
    uint8_t *state;
    uint16_t next;
    uint8_t borrower; // the class that has the loan of this number, whichever node that is
};

struct retained {
    struct retained_node *nodes;
    uint16_t pool;
    size_t loans;
    size_t lent_bytes; // what the nodes on loan would hold
    size_t countdown;  // releases until the next recall
    size_t recalls;    // since a class last had no block ready
    size_t hand;       // the loan that was recalled last
};

// Moves the first node of a list that has one to another list.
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
// Gives a class a spare node. The pool has one.
HEAP_PRIVATE void retained_lend(struct cairn_heap *heap, size_t size_class);
// Takes back a node, from each loan in turn. Returns the cached block that it held, or null.
HEAP_PRIVATE void *retained_recall(struct cairn_heap *heap);

#endif
