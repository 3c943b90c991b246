// Inter-processor interrupts (IPIs): how one CPU gets another's attention, or stops it.
#ifndef DRIVERS_PLATFORM_IPI_H
#define DRIVERS_PLATFORM_IPI_H

#include <stdbool.h>
#include <stdint.h>

// For the boot CPU. Needs `apic_init`, and does nothing without an APIC.
void ipi_init(void);
// For each CPU that has an APIC, before its tick starts and before it counts as running.
void ipi_init_cpu(void);

// Raises `vector` on `cpu`. Its handler must call `apic_acknowledge`.
void ipi_send(unsigned cpu, uint8_t vector);
// Sends `cpu` an IPI that does nothing but end a halt.
void ipi_wake(unsigned cpu);

// For the NMI handler: does what another CPU has asked for. Returns false if none has. If the NMI
// `has_other_cause`, that CPU's own may still be on its way.
bool ipi_serve_nmi(bool has_other_cause);

// Turns IRQs off and halts every other CPU for good, by NMI. Their spinlocks are then free to take.
// If two CPUs call it at once, it returns to one.
void ipi_stop_others(void);

#endif
