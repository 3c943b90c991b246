// The CMOS real-time clock (RTC), whose periodic interrupt is the last resort for clock and tick.
#ifndef DRIVERS_PLATFORM_RTC_H
#define DRIVERS_PLATFORM_RTC_H

#include "drivers/platform/counter.h"

// The count is kept in software, so it misses a period unless a read or the RTC's IRQ falls in it.
// Returns false if the RTC does not run.
bool rtc_open_counter(struct counter *counter);

// Calls `tick` from IRQ 8, at most 1024 times a second. Call these with IRQs off.
void rtc_start(uint32_t hertz, void (*tick)(void));
void rtc_stop(void);

#endif
