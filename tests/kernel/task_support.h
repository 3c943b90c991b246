// What the self-tests of tasks have in common. An EXPECT belongs in the test's own task alone.
#ifndef TESTS_KERNEL_TASK_SUPPORT_H
#define TESTS_KERNEL_TASK_SUPPORT_H

#include "kernel/sched/task.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PATIENCE_MILLISECONDS 20000U // a time-out that only a failure reaches

// Functions for a task. The second sleeps until the `volatile bool` that it is given is true.
void do_nothing(void *argument);
void wait_for_flag(void *flag);

// Creates a task and joins it.
enum task_result run_task(void (*function)(void *argument), void *argument);

task_id create_pinned(unsigned cpu, void (*function)(void *argument), void *argument);

// Ends its wait, or else its next one.
void interrupt_task(task_id id);

// Returns false if the task is not in that state after a long wait.
bool reaches_state(task_id id, enum task_state state);

// Skips the test unless a timer ticks.
void need_preemption(void);

// Spins, and returns false if the flag is still false after a long wait.
bool comes_true(const volatile bool *flag);

#ifdef __cplusplus
}
#endif

#endif
