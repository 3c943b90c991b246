// What the core needs from the layers above it. Each of them fills in its hooks as it starts. Until
// then a hook has a default that suits one CPU with no tasks, so none is ever null.
#ifndef KERNEL_CORE_HOOKS_H
#define KERNEL_CORE_HOOKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernel/core/task_info.h"

// What the core keeps for each task, in order to survive a fault in it.
struct fault_state {
    struct recovery_point *recovery; // the innermost `recovery_call`, or null
    struct caught_bugs *catcher;     // the innermost `bug_catch`, or null
    bool spared;                     // fault injection passes over its allocations
};

struct core_hooks {
    // From mm/vm/paging.c, for backtraces. It neither locks nor faults.
    bool (*is_mapped)(uintptr_t address);

    // From drivers/platform/irq.c, for exceptions.
    // Acknowledges an interrupt that has no handler. Returns false if no controller raised it.
    bool (*dismiss_interrupt)(uint32_t vector);
    // Acknowledges every interrupt that is in service on this CPU.
    void (*acknowledge_interrupts)(void);

    // From drivers/platform/ipi.c, for a panic: turns IRQs off, and halts the other CPUs for good.
    void (*stop_other_cpus)(void);

    // From kernel/sched/start.c. The first two neither lock nor fault.
    const struct task_info *(*current_task)(void);
    struct fault_state *(*current_fault_state)(void);
    // Turns IRQs on and sleeps until this CPU's next interrupt, with no gap between the two.
    void (*await_interrupt)(void);

    // From kernel/cxx/runtime.c: hears that memory is about to go with no destructor run, as the
    // stack of an abandoned call does.
    void (*discard_objects)(uintptr_t start, size_t size);
};

extern struct core_hooks core_hooks;

#endif
