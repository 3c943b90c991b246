// The debug kernel's live blocks come from its records.
#include "kernel/debug/blocks/blocks.h"
#include "kernel/kmalloc/kasan.h"

#define RECORDS_PER_STEP 256 // between which interrupts and other CPUs get in

// Visits some of the blocks above `address`. Returns the address of the last, or 0 at the end.
static uintptr_t visit_some(uintptr_t address, live_blocks_visitor *visit, void *context)
{
    for (size_t i = 0; i < RECORDS_PER_STEP; i++) {
        const struct block_record *record = blocks_above(address);
        if (!record)
            return 0;
        if (record->live) {
            uintptr_t caller = record->allocated.trace->frames[0];
            visit(&(struct live_blocks){1, record->size, record->name, caller}, context);
        }
        address = record->node.address;
    }
    return address;
}

void kasan_live_blocks_visit(live_blocks_visitor *visit, void *context)
{
    uintptr_t address = 0;
    do {
        blocks_lock();
        address = visit_some(address, visit, context);
        blocks_unlock();
    } while (address != 0);
}
