// The table of the blocks that `alloc` made. The leak search scans it, so a held block is no leak.
// Unused entries are zeroed, since a stale address could hide a real leak.
#include "shell/commands/held.h"

#include <cairn/kernel.h>

#include "lib/assert.h"
#include "shell/shell.h"

static struct held_block blocks[HELD_MOST];
static size_t count;
static uint32_t last_handle;

struct held_block *held_at(size_t index)
{
    return index < count ? &blocks[index] : NULL;
}

struct held_block *held_find(const void *address)
{
    for (size_t i = 0; i < count; i++) {
        if (blocks[i].address == address)
            return &blocks[i];
    }
    return NULL;
}

struct held_block *held_add(struct held_block block)
{
    ASSERT(count < HELD_MOST);
    block.handle = ++last_handle;
    blocks[count] = block;
    return &blocks[count++];
}

void held_remove(struct held_block *block)
{
    ASSERT(block >= blocks && block < blocks + count);
    count--;
    memmove(block, block + 1, (size_t)(&blocks[count] - block) * sizeof(*block));
    blocks[count] = (struct held_block){0};
}

bool held_parse_address(const char *what, const char *word, void **address)
{
    bool is_handle = word[0] == '#';
    uint32_t number;
    if (!shell_parse_number(what, word + is_handle, 0, UINT32_MAX, &number))
        return false;
    if (!is_handle && word[0] != '0' && number <= last_handle) {
        kprintf("%s %u is no block's address; for the handle, write #%u\n", what, number, number);
        return false;
    }
    if (!is_handle) {
        *address = (void *)(uintptr_t)number;
        return true;
    }
    for (size_t i = 0; i < count; i++) {
        if (blocks[i].handle == number) {
            *address = blocks[i].address;
            return true;
        }
    }
    kprintf("%s #%u %s; `alloc` alone lists the blocks\n", what, number,
            number != 0 && number <= last_handle ? "has been freed" : "does not exist");
    return false;
}
