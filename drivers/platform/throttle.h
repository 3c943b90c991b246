// Keeps the tick from starving the code that it interrupts, on a slow CPU or with a slow handler.
// Each CPU is throttled by itself. Call these with IRQs off.
#ifndef DRIVERS_PLATFORM_THROTTLE_H
#define DRIVERS_PLATFORM_THROTTLE_H

#include <stdbool.h>
#include <stdint.h>

// Needs `clock_init`.
void throttle_init(void);

// Notes that a tick, which should come `hertz` times a second, ran from `start` to `end`. Returns
// the rate to go on at: `hertz`, unless that would leave the CPU too little time.
uint32_t throttle_charge(uint32_t hertz, uint64_t start, uint64_t end);

// True if the time since the last tick is owed to the interrupted code. A lower rate is not enough
// to secure it, since the next interrupt may be pending already.
bool throttle_is_resting(uint64_t now);

#endif
