// A periodic interrupt, from whichever timer really delivers one on this PC.
#ifndef DRIVERS_PLATFORM_TICK_H
#define DRIVERS_PLATFORM_TICK_H

#include <stdbool.h>
#include <stdint.h>

// The tick never stops or goes slower than this, since it keeps the clock from missing a wrap.
#define TICK_MIN_HERTZ 100U
#define TICK_MAX_HERTZ 100000U

// Tries the local APIC timer, the PIT and the RTC. Needs `clock_init`, `apic_init` and
// IRQs on.
void tick_init(void);

// True if the tick is the local APIC timer. Each other CPU then starts it with `tick_init_cpu`.
bool tick_reaches_every_cpu(void);
void tick_init_cpu(void);

// For an idle CPU, with IRQs off: turns them on and halts, until the next tick at the latest.
// Returns false at once if no tick is sure to come.
bool tick_halt(void);

// The timer's name, or null if none ticks.
const char *tick_name(void);

// Calls `handler` from an interrupt on the boot CPU, about `hertz` times a second, within the
// limits above and the timer's own, and less often if it would starve the CPU. It replaces the
// previous handler, and returns once no CPU is still running that one.
void tick_set_handler(uint32_t hertz, void (*handler)(void));
// The same, but each CPU calls it at that rate.
void tick_set_handler_on_every_cpu(uint32_t hertz, void (*handler)(void));
// A handler may call this too.
void tick_clear_handler(void);

#endif
