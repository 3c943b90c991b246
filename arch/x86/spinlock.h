// A spinlock that CPUs and interrupt handlers share. docs/architecture.md gives the order of locks.
#ifndef ARCH_X86_SPINLOCK_H
#define ARCH_X86_SPINLOCK_H

#include <stdbool.h>

#include "arch/x86/irqflags.h"
#include "arch/x86/percpu.h"

// All zero is unlocked. It is not recursive. Nor is it a queue, in which a virtual CPU that its
// host has put to sleep would hold up all behind it.
struct spinlock {
    uint32_t holder; // the CPU's index plus one
    uint32_t saved_eflags;
};

#ifdef __cplusplus
extern "C" {
#endif

// Sets the hook for a CPU that takes a lock which it holds already. `on_deadlock` must not return.
void spinlock_init(void (*on_deadlock)(const struct spinlock *lock, const void *caller));

// Touches the stack that work under a lock may need. A task that is about to run out of stack then
// does so with no lock held, and the kernel survives it.
void stack_probe(void);

// This and `spin_try_take` are parts of `spin_lock`.
void spin_lock_slow(struct spinlock *lock);

#ifdef __cplusplus
}
#endif

static inline bool spin_try_take(struct spinlock *lock, uint32_t holder)
{
    return __atomic_compare_exchange_n(&lock->holder, &holder, cpu_index() + 1, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

// Interrupts stay off until the release.
static inline void spin_lock(struct spinlock *lock)
{
    uint32_t eflags = irq_save();
    if (!spin_try_take(lock, 0))
        spin_lock_slow(lock);
    lock->saved_eflags = eflags;
}

// Locks are released in the reverse of the order in which they were taken.
static inline void spin_unlock(struct spinlock *lock)
{
    uint32_t eflags = lock->saved_eflags;
    __atomic_store_n(&lock->holder, 0, __ATOMIC_RELEASE);
    irq_restore(eflags);
}

// Whether the caller's CPU holds it. Interrupts must be off.
static inline bool spin_is_held(const struct spinlock *lock)
{
    return __atomic_load_n(&lock->holder, __ATOMIC_RELAXED) == cpu_index() + 1;
}

#endif
