// Ends a run by power-off, reset or halt, and tells an emulator whether it failed.
#include "kernel/core/run.h"

#include "arch/x86/spinlock.h"
#include "drivers/platform/platform.h"
#include "drivers/platform/power.h"
#include "kernel/core/console.h"
#include "kernel/sched/smp.h"

#define EXIT_FAILED 1

static uint16_t exit_port; // 0 if there is none
static uint32_t failures;

void run_set_exit_port(uint16_t port)
{
    exit_port = port;
}

void run_mark_failed(void)
{
    __atomic_fetch_add(&failures, 1, __ATOMIC_RELAXED);
}

uint32_t run_failures(void)
{
    return __atomic_load_n(&failures, __ATOMIC_RELAXED);
}

static void signal_failure(void)
{
    if (exit_port != 0)
        x86_out8(exit_port, EXIT_FAILED);
}

__attribute__((noreturn)) static void halt(void)
{
    console_flush();
    signal_failure();
    for (;;)
        x86_halt();
}

void shutdown_power_off(void)
{
    ipi_stop_others();
    console_flush();
    bool failed = run_failures() != 0;
    if (failed)
        signal_failure();
    power_off(platform_acpi());
    kprintf("poweroff: this machine did not switch off; it is safe to do that by hand\n");
    // The exit port cannot give status 0, but a reset under QEMU's -no-reboot does.
    if (exit_port != 0 && !failed)
        shutdown_reboot();
    halt();
}

void shutdown_reboot(void)
{
    ipi_stop_others();
    console_flush();
    power_reset(platform_acpi());
}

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
    halt();
}

void lock_report_deadlock(const struct spinlock *lock, const void *caller)
{
    panic("deadlock: CPU %u takes the lock at %p, which it holds; called from %p", cpu_index(),
          (const void *)lock, caller);
}
