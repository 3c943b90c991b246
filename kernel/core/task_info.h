// What reports and backtraces know of a task. kernel/sched/ keeps it up to date.
#ifndef KERNEL_CORE_TASK_INFO_H
#define KERNEL_CORE_TASK_INFO_H

#include <cairn/task.h>

enum task_state {
    TASK_STATE_READY,
    TASK_STATE_RUNNING,
    TASK_STATE_SLEEPING,
    TASK_STATE_WAITING, // for another task, a semaphore, a mutex or input
    TASK_STATE_ENDED,   // and not yet joined
};

// A task at one moment.
struct task_info {
    task_id id;
    char name[TASK_NAME_SIZE];
    enum task_state state;
    unsigned cpu; // where it runs, or last ran
    bool pinned;
    uintptr_t stack_base; // the lowest byte, above the guard page
    size_t stack_size;
    // The task's registers and live frames lie from here to the stack's end. For a task that is
    // running, here or on another CPU, it is `stack_base`.
    uintptr_t stack_pointer;
};

#endif
