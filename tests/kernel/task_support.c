// Helpers for the self-tests of tasks.
#include "tests/kernel/task_support.h"

#include "drivers/platform/clock.h"
#include "drivers/platform/tick.h"
#include "kernel/sched/task_list.h"
#include "tests/harness/test.h"

#define MOST_NAPS 5000

void do_nothing(void *argument)
{
    (void)argument;
}

void wait_for_flag(void *flag)
{
    while (!*(volatile bool *)flag)
        task_sleep(1);
}

enum task_result run_task(void (*function)(void *argument), void *argument)
{
    return task_join(task_create("test", function, argument));
}

task_id create_pinned(unsigned cpu, void (*function)(void *argument), void *argument)
{
    return task_create_ex("test", function, argument,
                          &(struct task_options){.pinned = true, .cpu = cpu});
}

bool reaches_state(task_id id, enum task_state state)
{
    struct task_info info;
    for (unsigned naps = 0; naps < MOST_NAPS && task_describe(id, &info); naps++) {
        if (info.state == state)
            return true;
        task_sleep(1);
        task_yield(); // to a task that the same tick woke
    }
    return false;
}

void need_preemption(void)
{
    if (!tick_name())
        test_skip("no timer ticks");
}

bool comes_true(const volatile bool *flag)
{
    uint64_t deadline = clock_microseconds() + PATIENCE_MILLISECONDS * 1000ULL;
    while (!*flag && clock_microseconds() < deadline)
        continue;
    return *flag;
}

void interrupt_task(task_id id)
{
    uint32_t eflags = scheduler_lock();
    struct task *task = task_list_find(id);
    if (task)
        scheduler_interrupt(task);
    scheduler_unlock(eflags);
}
