// The 8254 interval timer, which on some PCs never ticks.
#ifndef DRIVERS_PLATFORM_PIT_H
#define DRIVERS_PLATFORM_PIT_H

#include "drivers/platform/counter.h"

// Returns false if it stands still. The counter is read under one lock, or with interrupts off.
bool pit_open_counter(struct counter *counter);

// Calls `tick` from an interrupt about `hertz` times a second, from 19 to 500000.
void pit_start(uint32_t hertz, void (*tick)(void));
void pit_stop(void);

#endif
