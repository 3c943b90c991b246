// Time since boot, from whichever counter really runs on this PC.
#ifndef DRIVERS_PLATFORM_CLOCK_H
#define DRIVERS_PLATFORM_CLOCK_H

#include <cairn/driver/clock.h>

#include "drivers/platform/acpi/acpi.h"

// Tries the ACPI PM timer, the PIT, the TSC and the RTC. Until then, or if none runs, each reading
// of the clock takes about a microsecond and counts as one, so waits still end.
void clock_init(const struct acpi_info *acpi);
const char *clock_name(void);

// How many readings a second are safely enough to see each wrap of the counter. It may be 0.
uint32_t clock_min_reading_hertz(void);

// Returns the rate in hertz of a rising counter of 32 bits or more, or 0 if it stands still.
uint64_t clock_measure(uint64_t (*read)(void));

#endif
