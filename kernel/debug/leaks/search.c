// The leak search: a conservative mark phase, by mm/track/reach, over the sanitizer's records.
#include "kernel/debug/leaks/search.h"

#include <cairn/kernel.h>

#include "kernel/debug/blocks/tracker.h"
#include "kernel/debug/leaks/roots.h"
#include "kernel/debug/leaks/stop_the_world.h"
#include "lib/bits.h"
#include "mm/shadow/shadow.h"
#include "mm/vm/layout.h"

_Static_assert(sizeof(struct reach_mark) <= sizeof((struct block_record){0}.scratch),
               "a mark lies in its block's record");

static struct reach_mark *mark_of(const struct block_record *record)
{
    return (struct reach_mark *)record->scratch;
}

static bool show(const struct block_record *record, struct reach_block *block)
{
    if (!record || !record->live)
        return false;
    *block = (struct reach_block){
        .start = record->node.address,
        .size = record->size,
        .mark = mark_of(record),
    };
    return true;
}

// `new T[0]` may ask for a block that holds only the count, and returns the address after that.
static bool is_empty_array(const struct block_record *record, uintptr_t end)
{
    return record->live && record->family == BLOCK_BY_NEW_ARRAY &&
           record->node.address + record->size == end && record->size >= sizeof(size_t) &&
           is_power_of_two(record->size) && ((const size_t *)end)[-1] == 0;
}

static bool holding(uintptr_t address, struct reach_block *block)
{
    // This is quicker than the table to say that most numbers are no pointers.
    if (!shadow_covers(address, 1) && !shadow_covers(address - 1, 1))
        return false;
    const struct block_record *record = blocks_at_or_below(address);
    if (!record)
        return false;
    if (address - record->node.address < max_size(record->size, 1) ||
        is_empty_array(record, address))
        return show(record, block);
    // An unpoisoned byte past a nested block may still belong to the block that contains the
    // region.
    return shadow_unpoisoned_length(address, 1) != 0 && source_nests(record->source) &&
           show(blocks_holding(address), block);
}

static struct block_record *live_above(uintptr_t address)
{
    struct block_record *record = blocks_above(address);
    while (record && !record->live)
        record = blocks_above(record->node.address);
    return record;
}

static bool above(uintptr_t address, struct reach_block *block)
{
    return show(live_above(address), block);
}

// Read from a misaligned address, a small number can look like a low or a round PHYSICAL pointer.
static bool is_doubtful(uintptr_t value)
{
    return value < MIB || (value < VM_IDENTITY_END && (uint16_t)value == 0);
}

static const struct reach_space space = {holding, above, shadow_unpoisoned_length, is_doubtful};

bool search_begin(const char *command)
{
    if (!stop_the_world()) {
        kprintf("%s: cannot search for leaks: another CPU has kept interrupts off for %d s\n",
                command, STOP_THE_WORLD_SECONDS);
        return false;
    }
    // The task list needs no lock now, since no CPU has stopped while it held one.
    blocks_lock();
    struct reach reach;
    reach_begin(&reach, &space);
    roots_follow_all(&reach);
    reach_end(&reach);
    return true;
}

void search_end(void)
{
    blocks_unlock();
    start_the_world();
}

struct block_record *search_next_lost(uintptr_t address, uint16_t trial)
{
    struct block_record *record = live_above(address);
    while (record && (mark_of(record)->state == REACH_KEPT || mark_of(record)->tag != trial))
        record = live_above(record->node.address);
    return record;
}

bool search_is_lost_indirectly(const struct block_record *record)
{
    return mark_of(record)->state == REACH_LOST_INDIRECTLY;
}

void search_set_trial(struct block_record *record, uint16_t trial)
{
    mark_of(record)->tag = trial;
}

bool search_app_holds_blocks(void)
{
    blocks_lock();
    struct reach reach;
    reach_begin(&reach, &space);
    roots_follow_app(&reach);
    const struct block_record *record = live_above(0);
    while (record && mark_of(record)->state != REACH_KEPT)
        record = live_above(record->node.address);
    blocks_unlock();
    return record != NULL;
}
