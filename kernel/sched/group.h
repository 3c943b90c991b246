// Task groups. A task is in the group of its creator, and `exit` kills a whole group, as it does
// the threads of a process.
#ifndef KERNEL_SCHED_GROUP_H
#define KERNEL_SCHED_GROUP_H

#include <cairn/task.h>

#include "arch/x86/interrupts.h"

// Puts the caller in a new group, which is named by its ID.
void group_create(void);

// The caller's group, or 0 if it is in none.
task_id group_current(void);

// Kills the caller and the rest of its group. Each ends after its present wait, which is cut short,
// or soon after its next interrupt. Returns false if the caller had been killed already.
bool group_kill(void);

// Called after each wait. A killed task ends here if it has IRQs on, and so holds no spinlock.
void group_exit_if_killed(void);

// Called after each interrupt and each single step. A killed task ends here if `frame` is in the
// APP. Inside the kernel it may be half way through a call, so it is stepped until that has
// returned. Returns whether the task is a killed one.
bool group_stop_if_killed(struct interrupt_frame *frame);

// Waits a moment for the group's killed tasks to end, and releases them.
void group_reap(task_id group);

#endif
