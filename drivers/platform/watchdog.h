// Keeps the tick going where the local APIC timer stops, as on an AMD CPU in C1E: when all cores
// halt, the timer's interrupt wakes none of them (erratum 400). Firmware may turn C1E on at any
// time, so the timer is watched on every PC.
#ifndef DRIVERS_PLATFORM_WATCHDOG_H
#define DRIVERS_PLATFORM_WATCHDOG_H

#include <stdbool.h>
#include <stdint.h>

// For the boot CPU, with IRQs on, before its APIC timer starts to tick. A CPU whose timer misses a
// tick will call `tick` from an IPI.
void watchdog_init(void (*tick)(void));

// Call the rest with IRQs off.

// Notes that this CPU's timer now runs at `hertz`.
void watchdog_expect(uint32_t hertz);
// Notes an interrupt from this CPU's timer.
void watchdog_feed(uint64_t now);

// Halts as `tlb_halt` does. Returns false at once if the next tick might not end the halt.
bool watchdog_halt(void);

#endif
