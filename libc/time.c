// The date, the clocks and sleeping.
#include <errno.h>
#include <reent.h>
#include <sys/time.h>
#include <sys/times.h>
#include <time.h>
#include <unistd.h>

#include <cairn/task.h>

#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/rtc.h"
#include "libc/glue.h"

#define NANOSECONDS_PER_MICROSECOND 1000
#define NANOSECONDS_PER_SECOND      1000000000
#define LONGEST_SLEEP               1000000000 // in milliseconds, for one call of task_sleep

static uint64_t date_at_boot; // in microseconds since 1970

LIBC_CONSTRUCTOR static void start(void)
{
    uint64_t now = rtc_read_date() * MICROSECONDS_PER_SECOND;
    date_at_boot = now != 0 ? now - clock_microseconds() : 0;
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC) {
        errno = EINVAL;
        return -1;
    }
    uint64_t now = clock_microseconds() + (clock == CLOCK_REALTIME ? date_at_boot : 0);
    time->tv_sec = (time_t)(now / MICROSECONDS_PER_SECOND);
    time->tv_nsec = (long)(now % MICROSECONDS_PER_SECOND * NANOSECONDS_PER_MICROSECOND);
    return 0;
}

int _gettimeofday_r(struct _reent *state, struct timeval *time, void *zone)
{
    (void)state;
    (void)zone;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (time)
        *time = (struct timeval){now.tv_sec, now.tv_nsec / NANOSECONDS_PER_MICROSECOND};
    return 0;
}

// The scheduler keeps no account of CPU time, so `clock` gives the time since boot.
clock_t _times_r(struct _reent *state, struct tms *times)
{
    (void)state;
    uint64_t ticks = clock_microseconds() * CLOCKS_PER_SEC / MICROSECONDS_PER_SECOND;
    *times = (struct tms){.tms_utime = (clock_t)ticks};
    return times->tms_utime;
}

// Spins where it cannot sleep, as in a handler.
static void pause_for(uint64_t microseconds)
{
    uint64_t end = clock_microseconds() + microseconds;
    for (uint64_t now = 0; (now = clock_microseconds()) < end;) {
        uint64_t milliseconds =
            (end - now + MICROSECONDS_PER_MILLISECOND - 1) / MICROSECONDS_PER_MILLISECOND;
        task_sleep(milliseconds < LONGEST_SLEEP ? (uint32_t)milliseconds : LONGEST_SLEEP);
    }
}

int nanosleep(const struct timespec *time, struct timespec *left)
{
    (void)left;
    if (time->tv_sec < 0 || time->tv_nsec < 0 || time->tv_nsec >= NANOSECONDS_PER_SECOND) {
        errno = EINVAL;
        return -1;
    }
    uint64_t seconds = time->tv_sec < UINT32_MAX ? (uint64_t)time->tv_sec : UINT32_MAX;
    long microseconds =
        (time->tv_nsec + NANOSECONDS_PER_MICROSECOND - 1) / NANOSECONDS_PER_MICROSECOND;
    pause_for(seconds * MICROSECONDS_PER_SECOND + (uint64_t)microseconds);
    return 0;
}

int usleep(useconds_t microseconds)
{
    pause_for(microseconds);
    return 0;
}

unsigned sleep(unsigned seconds)
{
    pause_for((uint64_t)seconds * MICROSECONDS_PER_SECOND);
    return 0;
}
