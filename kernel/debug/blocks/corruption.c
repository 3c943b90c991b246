// Reports a damaged heap from the records, which still know what an overwritten header said.
#include "kernel/core/bug.h"
#include "kernel/debug/blocks/tracker.h"
#include "kernel/kmalloc/kasan.h"
#include "lib/format.h"

// Leaves `description` zero unless a tracked block starts there.
static void recall(const struct cairn_block *block, struct block_description *description)
{
    *description = (struct block_description){0};
    blocks_lock();
    const struct block_record *record = tracker_find(block->address);
    if (record)
        blocks_describe(record, description);
    blocks_unlock();
}

static void add_block(const char *role, const void *address, const struct block_description *block)
{
    if (block->address == 0) {
        if (address)
            bug_add("%s: %p, which is free or the heap's own", role, address);
        return;
    }
    char name[FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)];
    bool named = format_escape(name, sizeof(name), block->name)[0] != '\0';
    bug_add("%s: %p, %zu bytes, %s%s%s%s, allocated at:", role, address, block->size,
            block->live ? "in use" : "free", named ? ", named \"" : "", name, named ? "\"" : "");
    bug_add_backtrace(&block->allocated.trace);
}

bool kasan_report_corruption(const struct cairn_report *report)
{
    struct block_description damaged;
    struct block_description neighbour;
    recall(&report->block, &damaged);
    recall(&report->neighbour, &neighbour);
    if (damaged.address == 0 && neighbour.address == 0)
        return false;

    struct backtrace here;
    backtrace_capture(&here);
    bug_begin(report->kind, "at %p: %s", report->address, report->detail);
    bug_add_backtrace(&here);
    add_block("block", report->block.address, &damaged);
    add_block("block before it", report->neighbour.address, &neighbour);
    bug_end();
    return true;
}
