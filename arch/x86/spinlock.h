// The spinlock, which CPUs and IRQ handlers share. Its holder has IRQs off.
#ifndef ARCH_X86_SPINLOCK_H
#define ARCH_X86_SPINLOCK_H

#include <stdbool.h>

#include "arch/x86/irqflags.h"
#include "arch/x86/lock_rank.h"
#include "arch/x86/percpu.h"
#include "lib/config.h"

// All zero is an unlocked spinlock with no rank. It is not recursive. Nor is it a ticket lock, in
// which a virtual CPU that its host has put to sleep would hold up every CPU behind it.
struct spinlock {
    uint32_t holder; // the CPU's index plus one
    uint32_t saved_eflags;
    enum lock_rank rank;
};

// The initial value of one of the kernel's own locks.
// clang-format off
#define RANKED_SPINLOCK(rank) {0, 0, LOCKDEP_ENABLED ? (rank) : LOCK_RANK_NONE}
// clang-format on

#ifdef __cplusplus
extern "C" {
#endif

// Sets the hook for a CPU that takes a lock which it holds already. `on_deadlock` must not return.
void spinlock_init(void (*on_deadlock)(const struct spinlock *lock, const void *caller));

// Touches the stack that work under a lock may need. A task that is about to run out of stack then
// does so with no lock held, and the kernel survives it.
void stack_probe(void);

// The part of `spin_lock` that waits.
void spinlock_wait(struct spinlock *lock);

// The debug kernel's hooks, in kernel/debug/lockdep.c: before a lock is taken, and once it is free.
void lockdep_will_acquire(enum lock_rank rank);
void lockdep_has_released(enum lock_rank rank);

#ifdef __cplusplus
}
#endif

// Takes the lock if its `holder` field has this value.
static inline bool spin_try_take(struct spinlock *lock, uint32_t holder)
{
    return __atomic_compare_exchange_n(&lock->holder, &holder, cpu_index() + 1, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

// IRQs stay off until `spin_unlock`, as with Linux's spin_lock_irqsave.
static inline void spin_lock(struct spinlock *lock)
{
    uint32_t eflags = irq_save();
    if (LOCKDEP_ENABLED && lock_rank_is_valid(lock->rank))
        lockdep_will_acquire(lock->rank);
    if (!spin_try_take(lock, 0))
        spinlock_wait(lock);
    lock->saved_eflags = eflags;
}

// Locks are released in the reverse of the order in which they were taken.
static inline void spin_unlock(struct spinlock *lock)
{
    uint32_t eflags = lock->saved_eflags;
    enum lock_rank rank = lock->rank;

    __atomic_store_n(&lock->holder, 0, __ATOMIC_RELEASE);
    if (LOCKDEP_ENABLED && lock_rank_is_valid(rank))
        lockdep_has_released(rank);
    irq_restore(eflags);
}

// Whether the caller's CPU holds it. IRQs must be off.
static inline bool spin_is_held(const struct spinlock *lock)
{
    return __atomic_load_n(&lock->holder, __ATOMIC_RELAXED) == cpu_index() + 1;
}

#endif
