// The toolchain's compiled code for std::map, set, list and hash has no checks. In the debug kernel
// a program's calls go through these, which check what it passes: above all, a stale iterator's
// node.
#include "kernel/debug/kasan/access.h"

#define TREE_NODE_SIZE (4 * sizeof(void *)) // its colour and three links
#define LIST_NODE_SIZE (2 * sizeof(void *))

// Declares the library's function as `name`, and starts its checked version.
#define CHECKED(type, name, symbol, ...)                                                           \
    type name(__VA_ARGS__) __asm__(symbol);                                                        \
    type checked_##name(__VA_ARGS__) __asm__("checked_" symbol);                                   \
    type checked_##name(__VA_ARGS__)

static void *check(void *memory, size_t size)
{
    access_check((uintptr_t)memory, size, false);
    return memory;
}

#define TREE_STEP(name, symbol)                                                                    \
    CHECKED(void *, name, symbol, void *node)                                                      \
    {                                                                                              \
        return name(check(node, TREE_NODE_SIZE));                                                  \
    }

TREE_STEP(tree_next, "_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base")
TREE_STEP(const_tree_next, "_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base")
TREE_STEP(tree_previous, "_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base")
TREE_STEP(const_tree_previous, "_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base")

CHECKED(void *, tree_erase, "_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_",
        void *node, void *header)
{
    return tree_erase(check(node, TREE_NODE_SIZE), check(header, TREE_NODE_SIZE));
}

CHECKED(void, list_insert, "_ZNSt8__detail15_List_node_base7_M_hookEPS0_", void *node, void *place)
{
    list_insert(node, check(place, LIST_NODE_SIZE));
}

CHECKED(void, list_erase, "_ZNSt8__detail15_List_node_base9_M_unhookEv", void *node)
{
    list_erase(check(node, LIST_NODE_SIZE));
}

CHECKED(void, list_splice, "_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_", void *place,
        void *first, void *last)
{
    list_splice(check(place, LIST_NODE_SIZE), check(first, LIST_NODE_SIZE),
                check(last, LIST_NODE_SIZE));
}

CHECKED(size_t, hash_bytes, "_ZSt11_Hash_bytesPKvjj", void *bytes, size_t size, size_t seed)
{
    return hash_bytes(check(bytes, size), size, seed);
}
