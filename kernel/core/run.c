// Counts a run's failures, and tells an emulator of them.
#include "kernel/core/run.h"

#include "arch/x86/instructions.h"
#include "kernel/core/console.h"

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

bool run_has_exit_port(void)
{
    return exit_port != 0;
}

void run_exit_failed(void)
{
    if (run_has_exit_port())
        x86_out8(exit_port, EXIT_FAILED);
}

void run_halt(void)
{
    console_flush();
    run_exit_failed();
    if (console_is_seized())
        console_linger();
    for (;;)
        x86_halt();
}
