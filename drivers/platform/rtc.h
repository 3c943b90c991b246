// The periodic signal of the CMOS real-time clock: the last resort as a counter and as a tick.
#ifndef DRIVERS_PLATFORM_RTC_H
#define DRIVERS_PLATFORM_RTC_H

#include "drivers/platform/counter.h"

// Counts only the periods in which it is read or ticks. Returns false if it stands still.
bool rtc_open_counter(struct counter *counter);

// Calls `tick` from an interrupt, at most 1024 times a second. Call these with interrupts off.
void rtc_start(uint32_t hertz, void (*tick)(void));
void rtc_stop(void);

#endif
