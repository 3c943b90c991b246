// Time since boot, from whichever counter really runs on this PC.
#ifndef DRIVERS_PLATFORM_CLOCK_H
#define DRIVERS_PLATFORM_CLOCK_H

#include <stdint.h>

#include "drivers/platform/acpi/acpi.h"

// Tries the ACPI PM timer, the PIT, the TSC and the RTC. Until then, or if none runs, each reading
// of the clock takes about a microsecond and counts as one, so waits still end.
void clock_init(const struct acpi_info *acpi);
const char *clock_name(void);

// Never goes back. Works on any CPU, and with IRQs off; but then time is lost unless it is
// called before the counter wraps, which takes 4.6 s on the PM timer and 54 ms on the PIT.
uint64_t clock_microseconds(void);

// Spins for at least this long.
void clock_delay(uint32_t microseconds);

// Returns the rate in hertz of a rising counter of 32 bits or more, or 0 if it stands still.
uint64_t clock_measure(uint64_t (*read)(void));

#endif
