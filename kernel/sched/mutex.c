// Sleeping mutexes. An unlock hands the mutex straight to the task that has waited longest.
//
// A mutex names its owner by a token, and is free if no task has that token. So a task gives up all
// of its mutexes by dropping its token, and the kernel keeps no list in memory that a user may
// free.
#include "kernel/sched/mutex.h"

#include <cairn/driver.h>

#include "kernel/core/bug.h"
#include "kernel/sched/atomic_context.h"
#include "kernel/sched/group.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/task_list.h"
#include "lib/assert.h"

static uint32_t last_token;

// A bad pointer faults before the lock is taken, where it ends a task and does not halt all.
static uint32_t lock_owner(const struct kmutex *mutex)
{
    (void)*(const volatile uint32_t *)&mutex->owner;
    return scheduler_lock();
}

// Returns null if the mutex is free.
static struct task *owner_of(const struct kmutex *mutex)
{
    ASSERT(scheduler_is_locked());
    struct task *task = mutex->owner != 0 ? task_list_oldest() : NULL;
    while (task && task->mutexes.token != mutex->owner)
        task = task->newer;
    return task;
}

static void give(struct kmutex *mutex, struct task *task)
{
    ASSERT(scheduler_is_locked());
    while (task->mutexes.token == 0)
        task->mutexes.token = ++last_token;
    mutex->owner = task->mutexes.token;
    task->mutexes.held++;
    task->mutexes.awaited = NULL;
}

static void pass_on(struct kmutex *mutex)
{
    struct task *next = scheduler_wake(mutex, false);
    if (next)
        give(mutex, next);
    else
        mutex->owner = 0;
}

// Whether `task` is `self`, or waits for it through a chain of mutexes.
static bool waits_for(const struct task *task, const struct task *self)
{
    while (task && task != self)
        task = task->mutexes.awaited ? owner_of(task->mutexes.awaited) : NULL;
    return task != NULL;
}

// For a lock that can neither be granted nor waited for. The caller cannot go on without it.
__attribute__((noreturn)) static void report_deadlock(const struct kmutex *mutex, task_id owner)
{
    struct backtrace trace;
    backtrace_capture(&trace);
    bool may_wait = scheduler_may_wait();
    if (may_wait && owner == task_current())
        bug_begin("deadlock", "in kmutex_lock of %p, which this task holds", (const void *)mutex);
    else
        bug_begin("deadlock", "in kmutex_lock of %p, which task %u holds %s", (const void *)mutex,
                  owner, may_wait ? "as it waits for this one" : "while IRQs are off here");
    bug_add_backtrace(&trace);
    bug_end_and_abandon();
}

KASAN_WIPES_STACK_BEFORE(kmutex_lock);
void kmutex_lock(struct kmutex *mutex)
{
    bool may_wait = scheduler_may_wait();
    if (!may_wait)
        atomic_context_report_wait("kmutex_lock");
    struct task *self = scheduler_current();

    uint32_t eflags = lock_owner(mutex);
    const struct task *owner = owner_of(mutex);
    if (!owner) {
        give(mutex, self);
    } else if (!may_wait || waits_for(owner, self)) {
        task_id id = owner->info.id;
        scheduler_unlock(eflags);
        report_deadlock(mutex, id);
    } else {
        self->mutexes.awaited = mutex;
        if (scheduler_wait(mutex, WAIT_NO_DEADLINE) == WAIT_INTERRUPTED) {
            self->mutexes.awaited = NULL;
            scheduler_unlock(eflags);
            task_exit();
        }
    }
    scheduler_unlock(eflags);
    group_exit_if_killed();

    if (!self->mutexes.witness) {
        self->mutexes.witness = mutex;
        backtrace_capture(&self->mutexes.witness_locked);
    }
}

void kmutex_unlock(struct kmutex *mutex)
{
    struct task *self = scheduler_current();
    uint32_t eflags = lock_owner(mutex);
    const struct task *owner = owner_of(mutex);
    task_id id = owner ? owner->info.id : 0;
    if (owner && owner == self) {
        self->mutexes.held--;
        if (self->mutexes.witness == mutex)
            self->mutexes.witness = NULL;
        pass_on(mutex);
    }
    scheduler_unlock(eflags);

    if (!owner)
        bug_report("bad-unlock", "of mutex %p, which is not locked", (void *)mutex);
    else if (owner != self)
        bug_report("bad-unlock", "of mutex %p, which task %u holds", (void *)mutex, id);
}

static void report_abandoned(const struct task_mutexes *mutexes, const char *ended)
{
    bug_begin("abandoned-mutex", "in task %u: the %s ended with %u mutex%s locked, now unlocked",
              task_current(), ended, mutexes->held, mutexes->held == 1 ? "" : "es");
    if (mutexes->witness) {
        bug_add("%p was locked at:", (const void *)mutexes->witness);
        bug_add_backtrace(&mutexes->witness_locked);
    }
    bug_end();
}

void kmutex_unlock_abandoned(const char *ended)
{
    struct task_mutexes *own = &scheduler_current()->mutexes;
    if (own->held == 0)
        return;
    if (!scheduler_current()->killed)
        report_abandoned(own, ended);

    uint32_t eflags = scheduler_lock();
    for (struct task *task = task_list_oldest(); task; task = task->newer) {
        if (task->mutexes.awaited && task->mutexes.awaited->owner == own->token)
            pass_on(task->mutexes.awaited);
    }
    *own = (struct task_mutexes){0};
    scheduler_unlock(eflags);
}

static void on_task_exit(task_id id)
{
    (void)id;
    kmutex_unlock_abandoned("task");
}

__attribute__((constructor)) static void watch_task_exits(void)
{
    static struct task_exit_hook hook = {.run = on_task_exit};
    task_on_exit(&hook);
}
