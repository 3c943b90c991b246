// The local APIC that each CPU has: its timer, and interrupts between CPUs. Device interrupts
// still come from the 8259s, through the boot CPU's APIC.
#ifndef DRIVERS_PLATFORM_APIC_H
#define DRIVERS_PLATFORM_APIC_H

#include <stdbool.h>
#include <stdint.h>

#include "drivers/platform/acpi/acpi.h"

// Finds the APICs and turns the boot CPU's on. Needs `vm_init`, and interrupts off. An APIC that
// the firmware has disabled in hardware counts as absent.
void apic_init(const struct acpi_info *acpi);
bool apic_is_present(void);
// Acknowledges an interrupt that has no handler, as from a source that the firmware left armed.
// Returns false if no APIC delivered `vector`.
bool apic_dismiss(uint32_t vector);

// The rest needs an APIC, and acts on that of the calling CPU.

// Turns on the APIC of a CPU that has just started, in the boot CPU's mode.
void apic_init_cpu(void);

uint32_t apic_id(void);
// Firmware may list a CPU whose ID is too wide for the mode that it chose.
bool apic_can_address(uint32_t id);
// Raises `vector` on a CPU. Returns false if an earlier request is still not delivered.
bool apic_send(uint32_t target_id, uint8_t vector);
// These return the same. A CPU that was sent INIT waits for a start-up, and then runs `page`.
bool apic_send_nmi(uint32_t target_id);
bool apic_send_init(uint32_t target_id);
bool apic_send_sipi(uint32_t target_id, uint8_t page);
// Every handler of an APIC's interrupt calls this once.
void apic_acknowledge(void);

// Measures the timer's rate, which all CPUs share. Returns false if the timer does not count.
bool apic_timer_calibrate(void);
// Calls `tick`, which all CPUs share, from an interrupt. Call these with interrupts off.
void apic_timer_start(uint32_t hertz, void (*tick)(void));
void apic_timer_stop(void);

#endif
