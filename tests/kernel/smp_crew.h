// Runs a function on every CPU at once, for the self-tests.
#ifndef TESTS_KERNEL_SMP_CREW_H
#define TESTS_KERNEL_SMP_CREW_H

#include "arch/x86/percpu.h"
#include "tests/kernel/support.h"

// Calls `work` in a task pinned to each CPU, and waits for all. No EXPECT belongs inside it.
void crew_run(void (*work)(unsigned cpu));

// For `work`: spins until every CPU has come here. Interrupts may be off.
void crew_meet(void);

void need_several_cpus(void);

#endif
