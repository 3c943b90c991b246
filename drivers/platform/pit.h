// The PIT, or 8254 programmable interval timer, which on some PCs never ticks.
#ifndef DRIVERS_PLATFORM_PIT_H
#define DRIVERS_PLATFORM_PIT_H

#include "drivers/platform/counter.h"

#define PIT_IRQ 0

// Returns false if the PIT does not count. A read takes three port accesses, so the caller must
// keep two reads from overlapping.
bool pit_open_counter(struct counter *counter);

// Raises IRQ 0 about `hertz` times a second, up to 500000. Returns the rate, which is 18 at least.
uint32_t pit_set_rate(uint32_t hertz);

// The same, and calls `tick` from the IRQ.
void pit_start(uint32_t hertz, void (*tick)(void));
void pit_stop(void);

#endif
