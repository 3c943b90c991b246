// The scheduler. For the files of this folder, and for those that keep state in a task.
//
// One lock covers every task's state and every list. It is held across a switch, so no CPU sees a
// task as ready or ended while another is still on its stack.
#ifndef KERNEL_SCHED_SCHEDULER_H
#define KERNEL_SCHED_SCHEDULER_H

#include "kernel/core/hooks.h"
#include "kernel/sched/mutex.h"
#include "kernel/sched/private_heap.h"
#include "kernel/sched/task.h"

#define WAIT_NO_DEADLINE UINT64_MAX

enum wait_result {
    WAIT_WOKEN,
    WAIT_TIMED_OUT,
    WAIT_INTERRUPTED,
    WAIT_PENDING, // never returned: the task is still in `scheduler_wait`
};

struct wait {
    const void *channel;
    uint64_t deadline;
    struct task *next_due; // in the list of the waits that have a deadline
    enum wait_result result;
    bool interrupt_pending;
};

struct task {
    struct task_info info;
    struct task *newer; // in the list of all tasks
    struct task *next;  // in the one queue that its state puts it in
    struct wait wait;
    struct task_mutexes mutexes;

    void (*function)(void *argument);
    void *argument;
    struct task *joiner;
    bool detached;
    bool permanent; // the first task, an idle one or a daemon
    bool faulted;
    task_id group; // see group.h
    bool killed;
    bool exiting;

    struct private_heap heap;
    struct fault_state fault_state;
};

// The caller's task. It works from the first instruction of C, with ID 0 until the CPU has tasks.
struct task *scheduler_current(void);

// The caller's CPU falls back on this task when no other is ready.
struct task *scheduler_idle_task(void);

// False for a handler, an idle task, or code that has IRQs off.
bool scheduler_may_wait(void);

// The time so many milliseconds from now, for `scheduler_wait`.
uint64_t scheduler_deadline(uint32_t milliseconds);

// The work of an idle task.
__attribute__((noreturn)) void scheduler_idle(void);

// Call it at the end of each interrupt, once that is acknowledged. It may switch tasks.
void scheduler_preempt(void);

// Returns the state of the interrupts, for `scheduler_unlock`.
uint32_t scheduler_lock(void);
void scheduler_unlock(uint32_t eflags);
// Whether this CPU holds the lock.
bool scheduler_is_locked(void);

// Makes the first switch to `task` call `start`, which then holds the lock.
void scheduler_prepare(struct task *task, void (*start)(void));

// The calls below need the lock.

void scheduler_make_ready(struct task *task);

// The one way to wait for an event or a time. Runs other tasks until `channel` is woken, the clock
// reaches `deadline`, or the task is interrupted. A channel is any address that the waiter and the
// waker agree on, or null for none. It is never dereferenced, so it may be memory of a user's.
enum wait_result scheduler_wait(const void *channel, uint64_t deadline);

// Wakes the task that has waited longest on `channel`, and returns it, or null if none waits. An
// urgent one, such as a handler wakes, goes ahead of the ready tasks and preempts a running one.
struct task *scheduler_wake(const void *channel, bool is_urgent);

// Ends the task's wait, or else its next one, with WAIT_INTERRUPTED. It is for a task that has
// been killed.
void scheduler_interrupt(struct task *task);

// Leaves the caller's task for ever. `release`, if not null, gets it once its stack is out of use.
__attribute__((noreturn)) void scheduler_leave(void (*release)(struct task *task));

#endif
