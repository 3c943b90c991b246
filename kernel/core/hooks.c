// What the core's hooks do early in the boot, before the layers that fill them have started.
#include "kernel/core/hooks.h"

#include "arch/x86/instructions.h"

static bool nothing_is_mapped(uintptr_t address)
{
    (void)address;
    return false;
}

static bool dismiss_nothing(uint32_t vector)
{
    (void)vector;
    return false;
}

static void acknowledge_nothing(void) {}

static const struct task_info *no_task(void)
{
    static const struct task_info none;
    return &none;
}

static struct fault_state *boot_fault_state(void)
{
    static struct fault_state state;
    return &state;
}

static void discard_nothing(uintptr_t start, size_t size)
{
    (void)start;
    (void)size;
}

struct core_hooks core_hooks = {
    .is_mapped = nothing_is_mapped,
    .dismiss_interrupt = dismiss_nothing,
    .acknowledge_interrupts = acknowledge_nothing,
    .stop_other_cpus = x86_disable_interrupts,
    .current_task = no_task,
    .current_fault_state = boot_fault_state,
    .await_interrupt = x86_enable_interrupts_and_halt,
    .discard_objects = discard_nothing,
};
