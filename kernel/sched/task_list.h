// The list of all tasks, by rising ID. These calls need the scheduler's lock.
#ifndef KERNEL_SCHED_TASK_LIST_H
#define KERNEL_SCHED_TASK_LIST_H

#include "kernel/sched/scheduler.h"

// Gives the task its ID, and returns that. Returns 0 if the IDs have run out.
task_id task_list_add(struct task *task);
void task_list_remove(const struct task *task);

// The others follow it, through `newer`.
struct task *task_list_oldest(void);

// Returns null if there is no such task.
struct task *task_list_find(task_id id);

#endif
