// Giving up, when the kernel cannot go on.
#ifndef KERNEL_CORE_PANIC_H
#define KERNEL_CORE_PANIC_H

#ifdef __cplusplus
extern "C" {
#endif

// Prints `panic: TEXT` as a line, and halts every CPU as a failed run.
__attribute__((noreturn, format(printf, 1, 2))) void panic(const char *format, ...);

struct spinlock;
// For `spinlock_init`: panics about a CPU that would wait for itself.
__attribute__((noreturn)) void panic_on_deadlock(const struct spinlock *lock, const void *caller);

#ifdef __cplusplus
}
#endif

#endif
