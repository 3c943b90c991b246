// The local APIC that each CPU has: its timer, and IPIs. Device IRQs still come from the PIC,
// through the boot CPU's APIC.
#ifndef DRIVERS_PLATFORM_APIC_H
#define DRIVERS_PLATFORM_APIC_H

#include <stdbool.h>
#include <stdint.h>

#include "drivers/platform/acpi/acpi.h"

// Finds the APICs and turns the boot CPU's on. Needs `vm_init`, and IRQs off. An APIC that
// the firmware has disabled in hardware counts as absent.
void apic_init(const struct acpi_info *acpi);
bool apic_is_present(void);
// Sends the EOI for an interrupt that has no handler, as from a source that firmware left enabled.
// Returns false if no APIC delivered `vector`.
bool apic_dismiss(uint32_t vector);
// For the boot CPU, also in an NMI: masks or unmasks its NMI pin. Does nothing without an APIC.
void apic_set_nmi_masked(bool masked);

// The rest needs an APIC, and acts on that of the calling CPU.

// Turns on the APIC of a CPU that has just started, in the boot CPU's mode.
void apic_init_cpu(void);

uint32_t apic_id(void);
// Firmware may list a CPU whose ID is too wide for the mode that it chose.
bool apic_can_address(uint32_t id);
// Sends an IPI. These four return false if the previous IPI is still not delivered.
bool apic_send(uint32_t target_id, uint8_t vector);
bool apic_send_nmi(uint32_t target_id);
// After INIT, a CPU waits for a SIPI, and then starts in real mode at physical page number `page`.
bool apic_send_init(uint32_t target_id);
bool apic_send_sipi(uint32_t target_id, uint8_t page);
// Sends the EOI. Every handler of an IPI or of the APIC timer calls this once.
void apic_acknowledge(void);

// Measures the timer's rate, which all CPUs share. Returns false if the timer does not count.
bool apic_timer_calibrate(void);
// Calls `tick`, which all CPUs share, from the timer's interrupt. Needs `apic_timer_calibrate`,
// and IRQs off.
void apic_timer_start(uint32_t hertz, void (*tick)(void));
void apic_timer_stop(void);

#endif
