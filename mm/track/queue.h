// The quarantine's FIFO, which sums the weights of its nodes. It does not allocate or lock.
#ifndef MM_TRACK_QUEUE_H
#define MM_TRACK_QUEUE_H

#include <stddef.h>

#include "lib/assert.h"

struct queue_node {
    struct queue_node *older;
    struct queue_node *newer;
};

// All zero is empty.
struct queue {
    struct queue_node *oldest;
    struct queue_node *newest;
    size_t weight;
};

static inline void queue_add(struct queue *queue, struct queue_node *node, size_t weight)
{
    *node = (struct queue_node){.older = queue->newest};
    *(node->older ? &node->older->newer : &queue->oldest) = node;
    queue->newest = node;
    queue->weight += weight;
}

// `weight` is what the node was added with.
static inline void queue_remove(struct queue *queue, const struct queue_node *node, size_t weight)
{
    ASSERT((node->older ? node->older->newer : queue->oldest) == node);
    ASSERT(weight <= queue->weight);
    *(node->older ? &node->older->newer : &queue->oldest) = node->newer;
    *(node->newer ? &node->newer->older : &queue->newest) = node->older;
    queue->weight -= weight;
}

// Returns the node that must leave next, or null. The newest stays whatever it weighs, unless
// `limit` is 0.
static inline struct queue_node *queue_excess(const struct queue *queue, size_t limit)
{
    if (limit != 0 && (queue->weight <= limit || queue->oldest == queue->newest))
        return NULL;
    return queue->oldest;
}

#endif
