// The CMOS real-time clock (RTC): the date, and the last resort for the clock and the tick.
#ifndef DRIVERS_PLATFORM_RTC_H
#define DRIVERS_PLATFORM_RTC_H

#include "drivers/platform/counter.h"

#define RTC_IRQ 8

// The count is kept in software, so it misses a period unless a read or the RTC's IRQ falls in it.
// Returns false if the RTC does not run.
bool rtc_open_counter(struct counter *counter);

// Returns the seconds since 1970, taking the RTC to keep UTC and a year from 2000 to 2099. Returns
// 0 if it is absent or holds no date.
uint64_t rtc_read_date(void);

// Opens the chipset's gate for NMIs, which shares a port with the RTC.
void rtc_unblock_nmi(void);

// Calls `tick` from IRQ 8, at most 1024 times a second. Call these with IRQs off.
void rtc_start(uint32_t hertz, void (*tick)(void));
void rtc_stop(void);

// For a user that handles IRQ 8 itself, while neither the clock nor the tick comes from the RTC.

// Raises the IRQ at the next power of two from `hertz`, from 16 to 1024, and returns that rate.
uint32_t rtc_set_rate(uint32_t hertz);
// Allows the next IRQ.
void rtc_acknowledge(void);
// Undoes `rtc_set_rate`, but for what a driver has made its own since.
void rtc_release(void);

#endif
