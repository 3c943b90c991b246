// The ACPI power management timer.
#ifndef DRIVERS_PM_TIMER_H
#define DRIVERS_PM_TIMER_H

#include "drivers/acpi/acpi.h"
#include "drivers/counter.h"

// Returns false if there is none, or it stands still.
bool pm_timer_open_counter(struct counter *counter, const struct acpi_info *acpi);

#endif
