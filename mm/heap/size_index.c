// The bitwise tries behind size_index.h.
#include "mm/heap/size_index.h"

void size_index_insert(struct size_index *index, struct size_node *node, uint32_t key)
{
    unsigned level = highest_bit(key);
    struct size_node **link = &index->roots[level];
    struct size_node *twin = NULL;

    for (uint32_t path = size_index_path(key); *link; path <<= 1) {
        if ((*link)->key == key) {
            link = &(*link)->twin;
            twin = *link;
            if (twin)
                twin->link = &node->twin;
            break;
        }
        link = &(*link)->child[path >> 31];
    }
    *node = (struct size_node){.key = key, .link = link, .twin = twin};
    *link = node;
    index->levels |= 1U << level;
}

static struct size_node *toward_larger(const struct size_node *node)
{
    return node->child[1] ? node->child[1] : node->child[0];
}

static struct size_node *toward_smaller(const struct size_node *node)
{
    return node->child[0] ? node->child[0] : node->child[1];
}

// Detaches a childless descendant of `node`, with its twins. Returns it, or null if there is none.
static struct size_node *detach_leaf(const struct size_node *node)
{
    struct size_node *leaf = NULL;

    for (struct size_node *below = toward_larger(node); below; below = toward_larger(below))
        leaf = below;
    if (leaf)
        *leaf->link = NULL;
    return leaf;
}

static void adopt(struct size_node *parent, unsigned side, struct size_node *child)
{
    parent->child[side] = child;
    if (child)
        child->link = &parent->child[side];
}

void size_index_remove(struct size_index *index, struct size_node *node)
{
    // Every node below shares the path to this one, so any of them may take its place.
    struct size_node *successor = node->twin ? node->twin : detach_leaf(node);

    *node->link = successor;
    if (successor) {
        successor->link = node->link;
        adopt(successor, 0, node->child[0]);
        adopt(successor, 1, node->child[1]);
        return;
    }
    unsigned level = highest_bit(node->key);
    if (!index->roots[level])
        index->levels &= ~(1U << level);
}

void size_index_move(struct size_index *index, struct size_node *node, struct size_node *to,
                     uint32_t key)
{
    struct size_node **root = &index->roots[highest_bit(key)];

    // A root may have any key of its level, so `to` can simply replace it. Other nodes cannot.
    if (*root != node || node->twin) {
        size_index_remove(index, node);
        size_index_insert(index, to, key);
        return;
    }
    to->key = key;
    to->link = root;
    to->twin = NULL;
    adopt(to, 0, node->child[0]);
    adopt(to, 1, node->child[1]);
    *root = to;
}

uint32_t size_index_largest(const struct size_index *index)
{
    uint32_t largest = 0;

    if (!index->levels)
        return 0;
    for (const struct size_node *node = index->roots[highest_bit(index->levels)]; node;
         node = toward_larger(node)) {
        if (node->key > largest)
            largest = node->key;
    }
    return largest;
}

static struct size_node *next_root_above(const struct size_index *index, unsigned level)
{
    uint32_t above = index->levels & (~1U << level);

    return above ? index->roots[lowest_bit(above)] : NULL;
}

struct size_node *size_index_best(const struct size_index *index, uint32_t key)
{
    ASSERT(key != 0);

    unsigned level = highest_bit(key);
    struct size_node *node = index->roots[level];
    struct size_node *best = NULL;
    struct size_node *larger = NULL; // the nearest subtree that holds only larger keys

    for (uint32_t path = size_index_path(key); node; path <<= 1) {
        if (node->key == key)
            return node;
        if (node->key > key && (!best || node->key < best->key))
            best = node;
        if (!(path >> 31) && node->child[1])
            larger = node->child[1];
        node = node->child[path >> 31];
    }
    if (!best && !larger)
        larger = next_root_above(index, level);
    for (node = larger; node; node = toward_smaller(node)) {
        if (!best || node->key < best->key)
            best = node;
    }
    return best;
}

struct size_node *size_index_first(const struct size_index *index, uint32_t key)
{
    ASSERT(key != 0);

    unsigned level = highest_bit(key);
    struct size_node *node = index->roots[level];

    // Whatever hangs to the right of the key's path is larger, so this misses no node that fits.
    for (uint32_t path = size_index_path(key); node; path <<= 1) {
        if (node->key >= key)
            return node;
        if (!(path >> 31) && node->child[1])
            return node->child[1];
        node = node->child[path >> 31];
    }
    return next_root_above(index, level);
}
