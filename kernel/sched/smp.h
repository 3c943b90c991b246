// Starting the other CPUs, getting their attention, and stopping them.
#ifndef KERNEL_SCHED_SMP_H
#define KERNEL_SCHED_SMP_H

#include <stdint.h>

#define SMP_STACK_SIZE 0x8000U

// Starts the CPUs that ACPI lists, one after another, and prints the `smp:` line. Each calls
// `entry`, which must not return, on a guarded stack of its own. It has its tick running and
// interrupts off, and `cpu_count` includes it. Needs the heap and the tick.
void smp_start(void (*entry)(void));

// The lowest byte of the stack on which `cpu` called `entry`.
uintptr_t smp_stack_base(unsigned cpu);

// Raises `vector` on `cpu`. Its handler must call `apic_acknowledge`.
void ipi_send(unsigned cpu, uint8_t vector);
// Sends `cpu` an interrupt that does nothing but end a halt.
void ipi_wake(unsigned cpu);

// Turns interrupts off and halts every other CPU for good, whatever it is doing. Their locks are
// then free to take. If two CPUs call it at once, it returns to one.
void ipi_stop_others(void);

#endif
