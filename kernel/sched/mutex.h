// What the kernel may ask of the mutexes of <cairn/driver.h>.
#ifndef KERNEL_SCHED_MUTEX_H
#define KERNEL_SCHED_MUTEX_H

#include "kernel/core/backtrace.h"

// A task's part in mutexes. The scheduler's lock guards it.
struct task_mutexes {
    uint32_t token; // what its mutexes have as their owner, or 0 before it takes one
    unsigned held;
    struct kmutex *awaited;
    // For a report: one of those held, or null, and where it was locked.
    const struct kmutex *witness;
    struct backtrace witness_locked;
};

// Reports the mutexes that the current task holds, if any, and unlocks them. `ended` is what should
// have done that, such as "task" or "command".
void kmutex_unlock_abandoned(const char *ended);

#endif
