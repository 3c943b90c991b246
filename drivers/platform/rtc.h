// The CMOS real-time clock (RTC): the date, and the last resort for the clock and the tick.
#ifndef DRIVERS_PLATFORM_RTC_H
#define DRIVERS_PLATFORM_RTC_H

#include "drivers/platform/counter.h"

// The count is kept in software, so it misses a period unless a read or the RTC's IRQ falls in it.
// Returns false if the RTC does not run.
bool rtc_open_counter(struct counter *counter);

// Returns the seconds since 1970, taking the RTC to keep UTC and a year from 2000 to 2099. Returns
// 0 if it is absent or holds no date.
uint64_t rtc_read_date(void);

// Calls `tick` from IRQ 8, at most 1024 times a second. Call these with IRQs off.
void rtc_start(uint32_t hertz, void (*tick)(void));
void rtc_stop(void);

#endif
