// Time since boot, and short delays. Part of <cairn/driver.h>.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_DRIVER_CLOCK_H
#define CAIRN_DRIVER_CLOCK_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Never goes back. Works on any CPU, and with IRQs off; but then time is lost unless it is
// called before the counter wraps, which takes 4.6 s on the PM timer and 54 ms on the PIT.
uint64_t clock_microseconds(void);

// Spins for at least this long.
void clock_delay(uint32_t microseconds);

#ifdef __cplusplus
}
#endif

#endif
