// What this PC offers for time and power, found once at boot.
#ifndef DRIVERS_PLATFORM_PLATFORM_H
#define DRIVERS_PLATFORM_PLATFORM_H

#include "drivers/platform/acpi/acpi.h"

// Reads the ACPI tables and starts the clock. It comes before `vm_init`, so that it also finds
// tables that the memory map fails to reserve.
void platform_init(const struct boot_info *boot);

// Turns IRQs on, starts the tick, and prints the `time:` line. Needs `vm_init`.
void platform_start_interrupts(void);

const struct acpi_info *platform_acpi(void);

#endif
