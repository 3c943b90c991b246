// newlib's locks. They are not spinlocks, since a memory bug inside printf would then halt the
// kernel, and not mutexes, since they nest and must outlast a holder that a report has ended.
#include <stdio.h>
#include <sys/lock.h>

#include "arch/x86/irqflags.h"
#include "drivers/platform/clock.h"
#include "kernel/core/hooks.h"
#include "kernel/sched/task.h"
#include "libc/glue.h"

#define EAGER_TRIES       100 // after which a waiter sleeps, or gives up if it cannot
#define SPIN_MICROSECONDS 20

struct __lock {
    task_id owner;
    unsigned depth;
    uintptr_t frame; // the owner's, when it took the lock
};

static struct __lock shared_lock;
static struct __lock stdin_lock;
static void (*discard_other_objects)(uintptr_t start, size_t size);

// newlib's static locks. Only their addresses are used, and each stands for the shared lock.
struct __lock __lock___sinit_recursive_mutex, __lock___sfp_recursive_mutex,
    __lock___atexit_recursive_mutex, __lock___at_quick_exit_mutex, __lock___env_recursive_mutex,
    __lock___tz_mutex;

static struct __lock *real_lock(_LOCK_T lock)
{
    return lock == &stdin_lock ? &stdin_lock : &shared_lock;
}

void libc_separate_stdin_lock(void)
{
    stdin->_lock = &stdin_lock;
}

// Returns false once the caller should go on without the lock. Code that cannot sleep, such as a
// handler, spins for a moment at most: the owner may be the task that it has interrupted, or may
// itself be waiting for a spinlock that the caller holds.
static bool wait_a_little(unsigned tries)
{
    if ((tries < EAGER_TRIES ? task_yield() : task_sleep(1)) == TASK_OK)
        return true;
    clock_delay(SPIN_MICROSECONDS);
    return tries < EAGER_TRIES;
}

void __retarget_lock_acquire_recursive(_LOCK_T handle)
{
    struct __lock *lock = real_lock(handle);
    task_id self = task_current();
    for (unsigned tries = 0;; tries++) {
        // With IRQs off, a handler never finds an owner that has no depth.
        uint32_t eflags = irq_save();
        task_id owner = __sync_val_compare_and_swap(&lock->owner, 0, self);
        if (owner == 0)
            lock->frame = (uintptr_t)__builtin_frame_address(0);
        if (owner == 0 || owner == self)
            lock->depth++;
        irq_restore(eflags);
        if (owner == 0 || owner == self || !wait_a_little(tries))
            return;
    }
}

void __retarget_lock_release_recursive(_LOCK_T handle)
{
    struct __lock *lock = real_lock(handle);
    uint32_t eflags = irq_save();
    if (lock->owner == task_current() && --lock->depth == 0)
        __atomic_store_n(&lock->owner, 0, __ATOMIC_RELEASE);
    irq_restore(eflags);
}

void __retarget_lock_acquire(_LOCK_T lock)
{
    __retarget_lock_acquire_recursive(lock);
}

void __retarget_lock_release(_LOCK_T lock)
{
    __retarget_lock_release_recursive(lock);
}

void __retarget_lock_init_recursive(_LOCK_T *lock)
{
    *lock = &shared_lock;
}

void __retarget_lock_close_recursive(_LOCK_T lock)
{
    (void)lock;
}

// A lock that was taken on a fiber's stack is lost too, since a report abandons the fiber.
static void release_if_abandoned(struct __lock *lock, uintptr_t start, size_t size)
{
    const struct task_info *task = core_hooks.current_task();
    bool on_fiber = lock->frame - task->stack_base >= task->stack_size;
    if (lock->owner == task->id && start == task->stack_base &&
        (on_fiber || lock->frame - start < size)) {
        lock->depth = 0;
        __atomic_store_n(&lock->owner, 0, __ATOMIC_RELEASE);
    }
}

static void discard_objects(uintptr_t start, size_t size)
{
    release_if_abandoned(&shared_lock, start, size);
    release_if_abandoned(&stdin_lock, start, size);
    discard_other_objects(start, size);
}

LIBC_CONSTRUCTOR static void start(void)
{
    discard_other_objects = core_hooks.discard_objects;
    core_hooks.discard_objects = discard_objects;
}
