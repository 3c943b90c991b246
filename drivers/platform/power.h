// Switching the machine off, and restarting it. Call these with IRQs off.
#ifndef DRIVERS_PLATFORM_POWER_H
#define DRIVERS_PLATFORM_POWER_H

#include "drivers/platform/acpi/acpi.h"

// Returns only if the machine is still on, as one without ACPI will be.
void power_off(const struct acpi_info *acpi);

__attribute__((noreturn)) void power_reset(const struct acpi_info *acpi);

#endif
