// The spinlock's slow path, and the probe of the stack that precedes work under a lock.
#include "arch/x86/spinlock.h"

#define PROBE_BYTES 2048

static void (*deadlock_hook)(const struct spinlock *lock, const void *caller);

void spinlock_init(void (*on_deadlock)(const struct spinlock *lock, const void *caller))
{
    deadlock_hook = on_deadlock;
}

void stack_probe(void)
{
    volatile char room[PROBE_BYTES];
    room[0] = 0;
    (void)room;
}

void spinlock_wait(struct spinlock *lock)
{
    if (spin_is_held(lock))
        deadlock_hook(lock, __builtin_return_address(0));
    for (;; x86_pause()) {
        // Waiters only read, so that they can share the cache line. The lock of a CPU that a panic
        // or a shutdown has stopped counts as free, or the last CPU could not finish.
        uint32_t holder = __atomic_load_n(&lock->holder, __ATOMIC_RELAXED);
        if ((holder == 0 || cpu_has_stopped(holder - 1)) && spin_try_take(lock, holder))
            return;
    }
}
