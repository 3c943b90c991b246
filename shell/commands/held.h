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

// They are in the order of their handles. Returns null after the last.
struct held_block *held_at(size_t index);
// Returns null unless a held block starts at `address`.
struct held_block *held_find(const void *address);

// Gives `block` a handle that was never used. Fewer than HELD_MOST are held.
struct held_block *held_add(struct held_block block);
void held_remove(struct held_block *block);

// Reads an address, or a handle for one. Otherwise as `shell_parse_number`.
bool held_parse_address(const char *what, const char *word, void **address);

#endif
