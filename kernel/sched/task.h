// What the rest of the kernel may ask of tasks, beyond <cairn/task.h>.
#ifndef KERNEL_SCHED_TASK_H
#define KERNEL_SCHED_TASK_H

#include <cairn/task.h>

#include "kernel/core/task_info.h"

#ifdef __cplusplus
extern "C" {
#endif

struct task_exit_hook {
    void (*run)(task_id id);
    struct task_exit_hook *next;
};

// Makes the caller, on the boot stack, the first task. Needs the heap. Returns false
// if there is too little RAM.
bool task_init(const char *name);

// Makes the caller the idle task of a CPU that has just started.
__attribute__((noreturn)) void task_enter_cpu(void);

// Starts a task that serves the kernel on CPU 0, and never returns. Like the shell's, it cannot be
// joined, and the leak search and fault injection pass over it. Returns false if there is no
// memory.
bool task_create_daemon(const char *name, void (*function)(void *argument), void *argument,
                        size_t stack_size);

// Registers `hook` for ever. Each task that ends, by a fault too, calls it with IRQs on
// before its private heap goes and its joiner is released.
void task_on_exit(struct task_exit_hook *hook);

// An idle task calls `work`, with IRQs on, until it returns false, and then halts until the
// next interrupt. It gives way to other tasks only between calls, so each must be short.
void task_set_idle_work(bool (*work)(void));

// As `x86_enable_interrupts_and_halt`, but other tasks have the CPU until its next interrupt.
void task_await_interrupt(void);

// Copies the task's name, unescaped, or "?" if there is no such task. Returns `name`.
const char *task_name_of(task_id id, char name[TASK_NAME_SIZE]);

// Returns false if there is no such task.
bool task_describe(task_id id, struct task_info *info);

// Steps `info`, zeroed at first, to the task with the next higher ID. Returns false after the last.
bool task_next(struct task_info *info);

// Shows `visit` every task. No task starts, ends or switches meanwhile, so the stacks stay mapped.
// `visit` runs with IRQs off, and may neither allocate nor call anything here but
// `task_current`.
void task_visit(void (*visit)(const struct task_info *info, void *context), void *context);

#ifdef __cplusplus
}
#endif

#endif
