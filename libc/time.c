// The date, the clocks and sleeping.
#include <errno.h>
#include <reent.h>
#include <sys/time.h>
#include <sys/times.h>
#include <time.h>
#include <unistd.h>

#include <cairn/task.h>

#include "drivers/platform/clock.h"
#include "drivers/platform/rtc.h"
#include "libc/glue.h"

#define THOUSAND 1000
#define MILLION  1000000
#define BILLION  1000000000

static uint64_t date_at_boot; // in microseconds since 1970

LIBC_CONSTRUCTOR static void start(void)
{
    uint64_t now = rtc_read_date() * MILLION;
    date_at_boot = now != 0 ? now - clock_microseconds() : 0;
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC) {
        errno = EINVAL;
        return -1;
    }
    uint64_t now = clock_microseconds() + (clock == CLOCK_REALTIME ? date_at_boot : 0);
    *time = (struct timespec){(time_t)(now / MILLION), (long)(now % MILLION * THOUSAND)};
    return 0;
}

int _gettimeofday_r(struct _reent *state, struct timeval *time, void *zone)
{
    (void)state;
    (void)zone;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (time)
        *time = (struct timeval){now.tv_sec, now.tv_nsec / THOUSAND};
    return 0;
}

// The scheduler keeps no account of CPU time, so `clock` gives the time since boot.
clock_t _times_r(struct _reent *state, struct tms *times)
{
    (void)state;
    *times = (struct tms){.tms_utime = (clock_t)(clock_microseconds() * CLOCKS_PER_SEC / MILLION)};
    return times->tms_utime;
}

// Spins where it cannot sleep, as in a handler.
static void pause_for(uint64_t microseconds)
{
    uint64_t end = clock_microseconds() + microseconds;
    for (uint64_t now = 0; (now = clock_microseconds()) < end;) {
        uint64_t milliseconds = (end - now + THOUSAND - 1) / THOUSAND;
        task_sleep(milliseconds < BILLION ? (uint32_t)milliseconds : BILLION);
    }
}

int nanosleep(const struct timespec *time, struct timespec *left)
{
    (void)left;
    if (time->tv_sec < 0 || time->tv_nsec < 0 || time->tv_nsec >= BILLION) {
        errno = EINVAL;
        return -1;
    }
    uint64_t seconds = time->tv_sec < UINT32_MAX ? (uint64_t)time->tv_sec : UINT32_MAX;
    pause_for(seconds * MILLION + (uint64_t)(time->tv_nsec + THOUSAND - 1) / THOUSAND);
    return 0;
}

int usleep(useconds_t microseconds)
{
    pause_for(microseconds);
    return 0;
}

unsigned sleep(unsigned seconds)
{
    pause_for((uint64_t)seconds * MILLION);
    return 0;
}
