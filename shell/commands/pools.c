// The `pools` command: the pools in the order of search, and their memory by owner.
#include "kernel/pools/pools.h"

#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "kernel/sched/task.h"
#include "lib/format.h"
#include "shell/shell.h"

static void print_pool(const struct pool_entry *pool, const struct pool_stats *stats)
{
    char name[FORMAT_ESCAPED_SIZE(sizeof(pool->name.text))];
    format_escape(name, sizeof(name), pool->name.text);
    kprintf("%4u %8d %p %9zu %9zu %9zu %9zu  \"%s\"\n", pool->id, pool->priority,
            (void *)pool->base, pool->size, stats->used.bytes, stats->free_bytes,
            stats->largest_free, name);
    if (stats->damaged)
        bug_report("heap-corruption", "in pool \"%s\": the chunk header at %p has been overwritten",
                   name, (const void *)stats->damaged);
}

static void print_owner(pool_owner owner, struct pool_usage usage)
{
    if (owner == POOL_OWNER_KERNEL) {
        kprintf("%6s %8zu %9zu\n", "kernel", usage.chunks, usage.bytes);
        return;
    }
    char name[TASK_NAME_SIZE];
    char escaped[FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE)];
    const char *text = owner == (task_id)owner ? task_name_of((task_id)owner, name) : "?";
    kprintf("%6llu %8zu %9zu  \"%s\"\n", owner, usage.chunks, usage.bytes,
            format_escape(escaped, sizeof(escaped), text));
}

static void print_owners(void)
{
    pool_owner owner = pools_next_owner(POOL_OWNER_NONE);
    if (owner != POOL_OWNER_NONE)
        kprintf("%6s %8s %9s  %s\n", "OWNER", "CHUNKS", "BYTES", "NAME");
    for (; owner != POOL_OWNER_NONE; owner = pools_next_owner(owner))
        print_owner(owner, pools_usage_of(owner));
}

static bool pools(const char *const *arguments)
{
    (void)arguments;
    struct pool_entry pool;
    struct pool_stats stats;
    size_t count = 0;
    size_t used_bytes = 0;
    size_t free_bytes = 0;
    kprintf("%4s %8s %-10s %9s %9s %9s %9s  %s\n", "ID", "PRIORITY", "BASE", "SIZE", "USED", "FREE",
            "LARGEST", "NAME");
    for (; pools_describe(count, &pool, &stats); count++) {
        print_pool(&pool, &stats);
        used_bytes += stats.used.bytes;
        free_bytes += stats.free_bytes;
    }
    print_owners();
    kprintf("pools: %zu registered, %zu bytes used, %zu free\n", count, used_bytes, free_bytes);
    return true;
}

SHELL_COMMAND(pools, .summary = "show the pools, and their memory by owner",
              .details =
                  "Lists the pools behind getmem in the order in which they are searched, with\n"
                  "their used and free bytes, and then how much each task owns.\n",
              .run = pools);
