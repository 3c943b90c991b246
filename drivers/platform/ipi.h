// The set-up of interrupts between CPUs. smp.h has the calls that send them.
#ifndef DRIVERS_PLATFORM_IPI_H
#define DRIVERS_PLATFORM_IPI_H

// For the boot CPU, if it has an APIC.
void signals_init(void);
// For each other CPU, before it counts as running.
void signals_add_this_cpu(void);

#endif
