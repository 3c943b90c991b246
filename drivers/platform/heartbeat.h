// A periodic IRQ that does not depend on the local APIC timer: the PIT's, or else the RTC's. It
// gives way to a driver that sets a handler for either. All of this is for the boot CPU.
#ifndef DRIVERS_PLATFORM_HEARTBEAT_H
#define DRIVERS_PLATFORM_HEARTBEAT_H

#include <stdbool.h>
#include <stdint.h>

// Finds out whether the PIT's IRQ arrives, which needs IRQs on. Each beat will call `beat` with
// the rate that the timer really has.
void heartbeat_init(void (*beat)(uint32_t hertz));

// Call the rest with IRQs off.

// Keeps it going at about `hertz`, up to 1000, on a timer that no driver has taken. It is never
// slower than the 18 Hz at which a BIOS leaves the PIT. No port is touched unless something
// changed.
void heartbeat_keep(uint32_t hertz);

// True if it has a timer, and that has shown that its IRQs arrive.
bool heartbeat_is_beating(void);

#endif
