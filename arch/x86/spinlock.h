// A spinlock that CPUs and interrupt handlers share. docs/architecture.md gives the order of locks.
#ifndef ARCH_X86_SPINLOCK_H
#define ARCH_X86_SPINLOCK_H

#include <stdbool.h>

#include "arch/x86/instructions.h"
#include "arch/x86/percpu.h"

// Turns this CPU's interrupts off, which guards what it alone uses. Returns the state to restore.
static inline uint32_t lock_interrupts(void)
{
    uint32_t eflags = x86_read_eflags();
    x86_disable_interrupts();
    return eflags;
}

static inline void lock_restore_interrupts(uint32_t eflags)
{
    x86_write_eflags(eflags);
}

// All zero is unlocked. It is not recursive. Nor is it a queue, in which a virtual CPU that its
// host has put to sleep would hold up all behind it.
struct lock {
    uint32_t holder; // the CPU's index plus one
    uint32_t saved_eflags;
};

#ifdef __cplusplus
extern "C" {
#endif

// The kernel provides this, for a CPU that would wait for itself.
__attribute__((noreturn)) void lock_report_deadlock(const struct lock *lock, const void *caller);

// Touches the stack that work under a lock may need. A task that is about to run out of stack then
// does so with no lock held, and the kernel survives it.
void lock_probe_stack(void);

// This and `lock_take_from` are parts of `lock_acquire`.
void lock_contend(struct lock *lock);

#ifdef __cplusplus
}
#endif

static inline bool lock_take_from(struct lock *lock, uint32_t holder)
{
    return __atomic_compare_exchange_n(&lock->holder, &holder, cpu_index() + 1, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

// Interrupts stay off until the release.
static inline void lock_acquire(struct lock *lock)
{
    uint32_t eflags = lock_interrupts();
    if (!lock_take_from(lock, 0))
        lock_contend(lock);
    lock->saved_eflags = eflags;
}

// Locks are released in the reverse of the order in which they were taken.
static inline void lock_release(struct lock *lock)
{
    uint32_t eflags = lock->saved_eflags;
    __atomic_store_n(&lock->holder, 0, __ATOMIC_RELEASE);
    lock_restore_interrupts(eflags);
}

// Whether the caller's CPU holds it. Interrupts must be off.
static inline bool lock_is_mine(const struct lock *lock)
{
    return __atomic_load_n(&lock->holder, __ATOMIC_RELAXED) == cpu_index() + 1;
}

#endif
