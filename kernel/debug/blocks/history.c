// Remembers the last few blocks whose pages may have been unmapped: large ones that have left the
// quarantine, and those that ended with a private heap. A fault on one then gets its full report.
#include "arch/x86/page.h"
#include "arch/x86/spinlock.h"
#include "kernel/debug/blocks/tracker.h"
#include "lib/assert.h"
#include "mm/vm/kasan.h"

#define REMEMBERED 32

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_BLOCK_HISTORY);
static struct block_description blocks[REMEMBERED];
static size_t oldest;

void block_history_add(const struct block_record *record)
{
    ASSERT(tracker_is_locked_here());
    spin_lock(&lock);
    struct block_description *block = &blocks[oldest];
    oldest = (oldest + 1) % REMEMBERED;
    blocks_describe(record, block);
    if (block->live)
        block->freed.task = block->allocated.task;
    block->live = false;
    spin_unlock(&lock);
}

bool block_history_find(uintptr_t address, struct block_description *description)
{
    bool found = false;
    spin_lock(&lock);
    for (size_t i = 0; i < REMEMBERED; i++) {
        const struct block_description *block = &blocks[(oldest + i) % REMEMBERED];
        if (address - block->address < block->size) {
            *description = *block;
            found = true;
        }
    }
    spin_unlock(&lock);
    return found;
}

// A later fault in this mapping, or in a guard page beside it, is not about the old block.
void kasan_forget_history(uintptr_t base, size_t pages)
{
    uintptr_t end = base + pages * PAGE_SIZE;
    spin_lock(&lock);
    for (struct block_description *block = blocks; block < blocks + REMEMBERED; block++) {
        if (block->address < end + PAGE_SIZE && base < block->address + block->size + PAGE_SIZE)
            block->size = 0;
    }
    spin_unlock(&lock);
}
