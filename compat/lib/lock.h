// The spinlock as version 0.1.0 named it. The header is read under the old names, and not wrapped,
// because a program of that time may have its own `spin_lock` or `irq_save`.
#ifndef COMPAT_LIB_LOCK_H
#define COMPAT_LIB_LOCK_H

#ifdef ARCH_X86_SPINLOCK_H
#error "include lib/lock.h or arch/x86/spinlock.h, not both: they name the same lock"
#endif

#define spinlock      lock
#define spin_lock     lock_acquire
#define spin_unlock   lock_release
#define spin_is_held  lock_is_mine
#define spin_try_take lock_take_from
#define spinlock_wait lock_contend
#define spinlock_init lock_set_deadlock_hook
#define stack_probe   lock_probe_stack
#define irq_save      lock_interrupts
#define irq_restore   lock_restore_interrupts
#define irqs_enabled  lock_interrupts_are_on

#include "arch/x86/spinlock.h"

#undef spinlock
#undef spin_lock
#undef spin_unlock
#undef spin_is_held
#undef spin_try_take
#undef spinlock_wait
#undef spinlock_init
#undef stack_probe
#undef irq_save
#undef irq_restore
#undef irqs_enabled

#endif
