// Counting semaphores. The scheduler's lock guards each count, so no post can fall between a look
// at the count and the wait. A post goes straight to a waiter, whom no later task can overtake.
#include <cairn/driver.h>

#include "kernel/sched/atomic_context.h"
#include "kernel/sched/group.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/scheduler.h"

// A bad pointer faults before the lock is taken, where it ends a task and does not halt all.
static uint32_t lock_count(const struct semaphore *semaphore)
{
    (void)*(const volatile uint32_t *)&semaphore->count;
    return scheduler_lock();
}

void semaphore_post(struct semaphore *semaphore)
{
    bool is_from_handler = !scheduler_may_wait();
    uint32_t eflags = lock_count(semaphore);
    if (!scheduler_wake(semaphore, is_from_handler) && semaphore->count < UINT32_MAX)
        semaphore->count++;
    scheduler_unlock(eflags);
}

KASAN_WIPES_STACK_BEFORE(semaphore_wait);
bool semaphore_wait(struct semaphore *semaphore, uint32_t milliseconds)
{
    if (milliseconds != 0 && !scheduler_may_wait()) {
        atomic_context_report_wait("semaphore_wait");
        milliseconds = 0;
    }
    uint64_t deadline = WAIT_NO_DEADLINE;
    if (milliseconds != 0 && milliseconds != SEMAPHORE_FOREVER)
        deadline = scheduler_deadline(milliseconds);

    uint32_t eflags = lock_count(semaphore);
    bool taken = semaphore->count > 0;
    if (taken)
        semaphore->count--;
    else if (milliseconds != 0)
        taken = scheduler_wait(semaphore, deadline) == WAIT_WOKEN;
    scheduler_unlock(eflags);
    group_exit_if_killed();
    return taken;
}
