// The set-up of interrupts between CPUs. smp.h has the calls that send them.
#ifndef DRIVERS_PLATFORM_IPI_H
#define DRIVERS_PLATFORM_IPI_H

// For the boot CPU, if it has an APIC.
void ipi_init(void);
// For each other CPU, before it counts as running.
void ipi_init_cpu(void);

#endif
