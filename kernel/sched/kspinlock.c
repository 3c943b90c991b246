// The spinlock of <cairn/driver.h>: the kernel's own, with no rank, and with its misuse reported.
#include <cairn/driver.h>

#include "arch/x86/spinlock.h"
#include "kernel/core/bug.h"

_Static_assert(sizeof(struct kspinlock) == sizeof(struct spinlock), "one holds the other");

static bool is_held(const struct kspinlock *lock)
{
    // The holder has IRQs off. Any other caller could change CPUs in the middle of the question.
    return !irqs_enabled() && spin_is_held((const struct spinlock *)lock);
}

void kspin_lock(struct kspinlock *lock)
{
    // A bad pointer faults here, where it ends a task, and not with IRQs off, where it halts all.
    (void)*(volatile uint32_t *)lock->state;
    if (is_held(lock)) {
        struct backtrace trace;
        backtrace_capture(&trace);
        bug_begin("deadlock", "in kspin_lock of %p, which this CPU holds", (void *)lock);
        bug_add_backtrace(&trace);
        bug_end_and_abandon();
    }
    spin_lock((struct spinlock *)lock);
}

void kspin_unlock(struct kspinlock *lock)
{
    if (is_held(lock))
        spin_unlock((struct spinlock *)lock);
    else
        bug_report("bad-unlock", "of spinlock %p, which is not held here with IRQs off",
                   (void *)lock);
}
