// An intrusive search tree, keyed by address. It does not allocate or lock.
#ifndef MM_TRACK_TABLE_H
#define MM_TRACK_TABLE_H

#include <stdint.h>

struct table_node {
    uintptr_t address;
    struct table_node *lower;
    struct table_node *higher;
};

// All zero is empty.
struct table {
    struct table_node *root;
};

// `node` has its address set. If another has that address, it is returned and nothing changes.
struct table_node *table_insert(struct table *table, struct table_node *node);
// `node` is in the table.
void table_remove(struct table *table, const struct table_node *node);

// These return null if there is no such node.
struct table_node *table_at(const struct table *table, uintptr_t address);
struct table_node *table_at_or_below(const struct table *table, uintptr_t address);
struct table_node *table_above(const struct table *table, uintptr_t address);

#endif
