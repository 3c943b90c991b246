// The blocks that `alloc` has taken, and the handles that stand for them: #1, #2 and so on.
#ifndef SHELL_COMMANDS_HELD_H
#define SHELL_COMMANDS_HELD_H

#include <cairn/cairn.h>

#define HELD_MOST 256

struct held_block {
    void *address;
    size_t size; // as asked for
    uint32_t handle;
    char name[CAIRN_NAME_SIZE];
};

// Blocks are sorted by handle. Returns null after the last.
struct held_block *held_at(size_t index);
// Returns null unless a held block starts at `address`.
struct held_block *held_find(const void *address);

// Gives `block` a handle that was never used. The table must not be full.
struct held_block *held_add(struct held_block block);
void held_remove(struct held_block *block);

// Reads an address, or a handle such as #1. It reports errors as `shell_parse_number` does.
bool held_parse_address(const char *what, const char *word, void **address);

#endif
