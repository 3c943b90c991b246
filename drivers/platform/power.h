// Switching the machine off, and restarting it. Call these with interrupts off.
#ifndef DRIVERS_POWER_H
#define DRIVERS_POWER_H

#include "drivers/acpi/acpi.h"

// Returns only if the machine is still on, as one without ACPI will be.
void power_off(const struct acpi_info *acpi);

__attribute__((noreturn)) void power_reset(const struct acpi_info *acpi);

#endif
