// Groups lost blocks by the backtrace of their allocation.
#include "kernel/debug/leaks/report.h"

#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "kernel/debug/leaks/search.h"
#include "lib/format.h"

#define MOST_GROUPS 1024 // static, since a search may be needed most when no memory is left
#define MOST_SHOWN  50

struct group {
    const struct block_record *example; // one that is lost directly, if any is
    struct leak_total total;
    size_t indirect_blocks;
};

static struct group groups[MOST_GROUPS];
static size_t group_count;

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static void count_block(struct leak_total *total, const struct block_record *record)
{
    total->blocks++;
    total->bytes += record->size;
}

// Returns null if there is no room for another.
static struct group *group_for(const struct block_record *record)
{
    for (size_t i = 0; i < group_count; i++) {
        if (groups[i].example->allocated.trace == record->allocated.trace)
            return &groups[i];
    }
    if (group_count == MOST_GROUPS)
        return NULL;
    groups[group_count] = (struct group){.example = record};
    return &groups[group_count++];
}

static struct leak_total gather(uint16_t trial)
{
    struct leak_total total = {0};
    group_count = 0;
    for (const struct block_record *record = search_next_lost(0, trial); record;
         record = search_next_lost(record->node.address, trial)) {
        count_block(&total, record);
        struct group *group = group_for(record);
        if (!group)
            continue;
        count_block(&group->total, record);
        if (search_is_lost_indirectly(record))
            group->indirect_blocks++;
        else if (search_is_lost_indirectly(group->example))
            group->example = record;
    }
    return total;
}

static struct group take_largest(void)
{
    struct group *largest = groups;
    for (size_t i = 1; i < group_count; i++) {
        if (groups[i].total.bytes > largest->total.bytes)
            largest = &groups[i];
    }
    struct group taken = *largest;
    *largest = groups[--group_count];
    return taken;
}

static void report_group(const struct group *group)
{
    struct block_description block;
    blocks_describe(group->example, &block);
    char name[FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)];
    char task[FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE)];
    size_t blocks = group->total.blocks;

    bug_begin("memory-leak", "of %zu byte%s in %zu block%s, %sat %p", group->total.bytes,
              plural(group->total.bytes), blocks, plural(blocks), blocks == 1 ? "" : "one ",
              (void *)block.address);
    if (block.name[0] != '\0')
        bug_add("named \"%s\"", format_escape(name, sizeof(name), block.name));
    if (group->indirect_blocks == blocks)
        bug_add("lost only through other lost blocks");
    else if (group->indirect_blocks != 0)
        bug_add("%zu of them lost only through other lost blocks", group->indirect_blocks);
    bug_add("allocated by task %u \"%s\":", block.allocated.task.id,
            format_escape(task, sizeof(task), block.allocated.task.name));
    bug_add_backtrace(&block.allocated.trace);
    bug_end();
}

struct leak_total report_leaks(uint16_t trial)
{
    const struct leak_total total = gather(trial);
    struct leak_total rest = total;
    for (size_t shown = 0; shown < MOST_SHOWN && group_count != 0; shown++) {
        struct group group = take_largest();
        report_group(&group);
        rest.blocks -= group.total.blocks;
        rest.bytes -= group.total.bytes;
    }
    if (rest.blocks != 0)
        kprintf("and %zu byte%s in %zu block%s from other places\n", rest.bytes, plural(rest.bytes),
                rest.blocks, plural(rest.blocks));
    return total;
}
