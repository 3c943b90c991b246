// A treap: a search tree in which no node has a higher priority than its parent. The priority is a
// hash of the address, so the depth is that of a random tree, whatever the order of the calls.
#include "mm/track/table.h"

#include <stddef.h>

#include "lib/assert.h"

#define GOLDEN_RATIO 0x9E3779B1U

static uint32_t priority_of(const struct table_node *node)
{
    uint32_t hash = (uint32_t)node->address * GOLDEN_RATIO;
    return (hash ^ hash >> 15) * GOLDEN_RATIO;
}

static struct table_node **link_towards(struct table_node *node, uintptr_t address)
{
    return address < node->address ? &node->lower : &node->higher;
}

// Divides a subtree between the two sides of `parent`.
static void split(struct table_node *subtree, struct table_node *parent)
{
    struct table_node **lower = &parent->lower;
    struct table_node **higher = &parent->higher;
    while (subtree) {
        if (subtree->address < parent->address) {
            *lower = subtree;
            lower = &subtree->higher;
            subtree = *lower;
        } else {
            *higher = subtree;
            higher = &subtree->lower;
            subtree = *higher;
        }
    }
    *lower = *higher = NULL;
}

struct table_node *table_insert(struct table *table, struct table_node *node)
{
    uint32_t priority = priority_of(node);
    struct table_node **link = &table->root;
    while (*link && priority_of(*link) > priority)
        link = link_towards(*link, node->address);
    // A node with the same address has the same priority, so it is not above this place.
    struct table_node *twin = table_at(&(struct table){*link}, node->address);
    if (twin)
        return twin;
    split(*link, node);
    *link = node;
    return NULL;
}

void table_remove(struct table *table, const struct table_node *node)
{
    struct table_node **link = &table->root;
    while (*link != node) {
        ASSERT(*link); // or the node is not in the table
        link = link_towards(*link, node->address);
    }

    struct table_node *lower = node->lower;
    struct table_node *higher = node->higher;
    while (lower && higher) {
        if (priority_of(lower) > priority_of(higher)) {
            *link = lower;
            link = &lower->higher;
            lower = *link;
        } else {
            *link = higher;
            link = &higher->lower;
            higher = *link;
        }
    }
    *link = lower ? lower : higher;
}

struct table_node *table_at(const struct table *table, uintptr_t address)
{
    struct table_node *node = table->root;
    while (node && node->address != address)
        node = *link_towards(node, address);
    return node;
}

struct table_node *table_at_or_below(const struct table *table, uintptr_t address)
{
    struct table_node *found = NULL;
    for (struct table_node *node = table->root; node; node = *link_towards(node, address)) {
        if (node->address <= address)
            found = node;
    }
    return found;
}

struct table_node *table_above(const struct table *table, uintptr_t address)
{
    struct table_node *found = NULL;
    for (struct table_node *node = table->root; node; node = *link_towards(node, address)) {
        if (node->address > address)
            found = node;
    }
    return found;
}
