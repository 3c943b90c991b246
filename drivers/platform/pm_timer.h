// The ACPI power management timer.
#ifndef DRIVERS_PLATFORM_PM_TIMER_H
#define DRIVERS_PLATFORM_PM_TIMER_H

#include "drivers/platform/acpi/acpi.h"
#include "drivers/platform/counter.h"

// Returns false if there is no PM timer, or it does not count.
bool pm_timer_open_counter(struct counter *counter, const struct acpi_info *acpi);

#endif
