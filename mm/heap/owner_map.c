// Keeps the leaves of the owner map. Leaves that hash to the same root form a bitwise trie on the
// remaining bits of their window number, so a lookup takes at most one step for each bit.
#include "mm/heap/owner_map.h"

_Static_assert(sizeof(struct map_leaf) + MAP_WINDOW / MAP_GRANULE * sizeof(uint32_t) +
                       MAP_WINDOW / PEBBLE_UNIT / 8 <=
                   CAIRN_PAGE_SIZE,
               "a whole window's leaf is one page");

static struct map_root *root_of(const struct owner_map *map, uintptr_t address)
{
    return &map->roots[address / MAP_WINDOW & map->mask];
}

// Returns the pointer to the leaf that covers `address`, or the null one where it would hang.
static struct map_leaf **link_to(const struct owner_map *map, uintptr_t address)
{
    struct map_leaf **link = &root_of(map, address)->leaf;

    for (uintptr_t bit = map->mask + 1; *link && address - (*link)->start >= (*link)->length;
         bit <<= 1)
        link = &(*link)->child[(address / MAP_WINDOW & bit) != 0];
    return link;
}

HEAP_SLOW_PATH struct map_leaf *map_leaf_of(const struct owner_map *map, const void *address)
{
    return *link_to(map, (uintptr_t)address);
}

// Updates the root's copy of the leaf's bounds after a change in the trie for `address`.
static void publish_root(struct owner_map *map, uintptr_t address)
{
    struct map_root *root = root_of(map, address);
    size_t length = root->leaf ? root->leaf->length : 0;

    // Lock-free readers are safe: the length changes only when the trie gains its first leaf or
    // loses its last, and it then has no live block.
    if (root->length != length)
        root->length = length;
    HEAP_STORE_RELEASE(root->bias, root->leaf ? 0 - root->leaf->start : MAP_NOWHERE);
}

void map_add_leaf(struct owner_map *map, struct map_leaf *leaf, uintptr_t start, size_t length)
{
    ASSERT(start % MAP_GRANULE == 0);
    ASSERT(length != 0 && length <= MAP_WINDOW - start % MAP_WINDOW);
    ASSERT(!leaf->child[0] && !leaf->child[1]);
    leaf->start = start;
    leaf->length = length;
    leaf->refcount = 1;
    leaf->starts = &leaf->owners[(length + MAP_GRANULE - 1) / MAP_GRANULE];
    *link_to(map, start) = leaf;
    publish_root(map, start);
}

// Every descendant shares the path to this leaf, so a childless one may take its place.
static void remove_leaf(struct owner_map *map, struct source *source, struct map_leaf **link)
{
    struct map_leaf *leaf = *link;
    struct map_leaf **last = link;

    while ((*last)->child[0] || (*last)->child[1])
        last = &(*last)->child[!(*last)->child[0]];
    struct map_leaf *successor = *last;
    *last = NULL;
    if (successor != leaf) {
        successor->child[0] = leaf->child[0];
        successor->child[1] = leaf->child[1];
        *link = successor;
    }
    publish_root(map, leaf->start);
    if (leaf->is_mapped)
        source_unmap(source, leaf, 1);
}

HEAP_SLOW_PATH bool map_cover(struct owner_map *map, struct source *source, uintptr_t window,
                              uintptr_t end)
{
    for (uintptr_t at = window; at < end; at++) {
        struct map_leaf *leaf = *link_to(map, at * MAP_WINDOW);
        if (leaf) {
            leaf->refcount++;
            continue;
        }
        leaf = source_map(source, 1, MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_CLEAR);
        if (!leaf) {
            map_uncover(map, source, window, at);
            return false;
        }
        map_add_leaf(map, leaf, at * MAP_WINDOW, MAP_WINDOW);
        leaf->is_mapped = true;
    }
    return true;
}

void map_uncover(struct owner_map *map, struct source *source, uintptr_t window, uintptr_t end)
{
    for (; window < end; window++) {
        struct map_leaf **link = link_to(map, window * MAP_WINDOW);
        if (--(*link)->refcount == 0)
            remove_leaf(map, source, link);
    }
}

void map_destroy(struct owner_map *map, struct source *source)
{
    for (uintptr_t root = 0; root <= map->mask; root++) {
        while (map->roots[root].leaf)
            remove_leaf(map, source, &map->roots[root].leaf);
    }
}

HEAP_SLOW_PATH void map_set_owner(struct owner_map *map, const char *first, const char *last,
                                  struct owner *owner)
{
    uint32_t value = map_entry_for(owner);

    for (uintptr_t at = (uintptr_t)first;;) {
        struct map_place place = map_place_of(map, (const void *)at);
        struct map_leaf *leaf = place.leaf;
        size_t offset = (uintptr_t)last - leaf->start;
        uint32_t *entry = &leaf->owners[place.offset / MAP_GRANULE];
        uint32_t *end = &leaf->owners[min_size(offset, leaf->length - 1) / MAP_GRANULE];

        for (; entry + 3 <= end; entry += 4) {
            HEAP_STORE(entry[0], value);
            HEAP_STORE(entry[1], value);
            HEAP_STORE(entry[2], value);
            HEAP_STORE(entry[3], value);
        }
        for (; entry <= end; entry++)
            HEAP_STORE(*entry, value);
        if (offset < leaf->length)
            return;
        at = leaf->start + leaf->length;
    }
}
