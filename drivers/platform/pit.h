// The PIT, or 8254 programmable interval timer, which on some PCs never ticks.
#ifndef DRIVERS_PLATFORM_PIT_H
#define DRIVERS_PLATFORM_PIT_H

#include "drivers/platform/counter.h"

// Returns false if the PIT does not count. A read takes three port accesses, so the caller must
// keep two reads from overlapping.
bool pit_open_counter(struct counter *counter);

// Calls `tick` from IRQ 0 about `hertz` times a second, from 19 to 500000.
void pit_start(uint32_t hertz, void (*tick)(void));
void pit_stop(void);

#endif
