// Starting the other CPUs.
#ifndef KERNEL_SCHED_SMP_H
#define KERNEL_SCHED_SMP_H

#include <stdint.h>

#define SMP_STACK_SIZE 0x8000U

// Starts the CPUs that ACPI lists, one after another, and prints the `smp:` line. Each calls
// `entry`, which must not return, on a guarded stack of its own. It has its tick running and
// IRQs off, and `cpu_count` includes it. Needs the heap, the tick and `ipi_init`.
void smp_start(void (*entry)(void));

// The lowest byte of the stack on which `cpu` called `entry`.
uintptr_t smp_stack_base(unsigned cpu);

#endif
