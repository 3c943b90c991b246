// Prints why the kernel cannot go on, and halts.
#include "kernel/core/panic.h"

#include "arch/x86/percpu.h"
#include "kernel/core/console.h"
#include "kernel/core/run.h"

void panic(const char *format, ...)
{
    console_seize();
    console_start_line();
    kprintf("panic: ");

    va_list arguments;
    va_start(arguments, format);
    console_print_list(format, arguments);
    va_end(arguments);

    kprintf("\n");
    run_halt();
}

void panic_on_deadlock(const struct spinlock *lock, const void *caller)
{
    panic("deadlock: CPU %u takes the lock at %p, which it holds; called from %p", cpu_index(),
          (const void *)lock, caller);
}
