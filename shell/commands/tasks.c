// The `tasks` command.
#include <cairn/kernel.h>

#include "kernel/pools/pools.h"
#include "kernel/sched/task.h"
#include "lib/format.h"
#include "shell/shell.h"

#define NUMBER_TEXT_SIZE 12

static const char *const state_names[] = {
    [TASK_STATE_READY] = "ready",       [TASK_STATE_RUNNING] = "running",
    [TASK_STATE_SLEEPING] = "sleeping", [TASK_STATE_WAITING] = "waiting",
    [TASK_STATE_ENDED] = "ended",
};

static void print_task(const struct task_info *task)
{
    struct cairn_stats heap;
    task_heap_stats(task->id, &heap);
    char limit[NUMBER_TEXT_SIZE] = "none";
    if (heap.limit != 0)
        format_text(limit, sizeof(limit), "%zu", heap.limit);
    char name[FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE)];
    kprintf("%5u %-8s %3u%c %7zu %9zu %9zu %9s %7zu \"%s\"\n", task->id, state_names[task->state],
            task->cpu, task->pinned ? '*' : ' ', task->stack_size, heap.used_bytes, heap.held_bytes,
            limit, pools_usage_of(task->id).bytes, format_escape(name, sizeof(name), task->name));
}

static bool tasks(const char *const *arguments)
{
    (void)arguments;
    kprintf("   id state    cpu    stack heap_used heap_held     limit    pool name\n");
    size_t count = 0;
    for (struct task_info task = {0}; task_next(&task); count++)
        print_task(&task);
    kprintf("tasks: %zu; sizes are in bytes, and * is pinned\n", count);
    return true;
}

SHELL_COMMAND(tasks, .summary = "list the tasks and their memory",
              .details =
                  "Shows each task's state and CPU, and the bytes of its stack, its private heap\n"
                  "and its pool chunks.\n",
              .run = tasks);
