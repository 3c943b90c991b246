// Picks the clock source, and reads it under a spinlock so that any CPU can ask the time.
#include "drivers/platform/clock.h"

#include "arch/x86/cpuid.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/pit.h"
#include "drivers/platform/pm_timer.h"
#include "drivers/platform/rtc.h"

static uint64_t count_port_reads(void)
{
    static uint64_t reads;
    x86_io_delay();
    return ++reads;
}

static struct counter source = {.name = "port delays",
                                .read = count_port_reads,
                                .mask = UINT64_MAX,
                                .hertz = MICROSECONDS_PER_SECOND};
static uint64_t source_started; // the time at which `source` took over
static uint32_t min_reading_hertz;
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_CLOCK);

// The TSC is tried late, because on older CPUs its rate varies with the power state.
static bool open_tsc(struct counter *counter)
{
    struct counter rtc;
    if (!cpuid_exists() || !cpuid_has_time_stamp() || !rtc_open_counter(&rtc))
        return false;
    *counter = (struct counter){.name = "time-stamp counter",
                                .read = x86_read_time_stamp,
                                .mask = UINT64_MAX,
                                .hertz = counter_measure(x86_read_time_stamp, &rtc)};
    return counter->hertz != 0 && counter_start(counter);
}

void clock_init(const struct acpi_info *acpi)
{
    struct counter found;
    if (pm_timer_open_counter(&found, acpi) || pit_open_counter(&found) || open_tsc(&found) ||
        rtc_open_counter(&found)) {
        spin_lock(&lock);
        source_started += counter_microseconds(&source);
        source = found;
        min_reading_hertz = (uint32_t)(2 * found.hertz / found.mask);
        spin_unlock(&lock);
    }
}

const char *clock_name(void)
{
    return source.name;
}

uint32_t clock_min_reading_hertz(void)
{
    return min_reading_hertz;
}

uint64_t clock_microseconds(void)
{
    spin_lock(&lock);
    uint64_t now = source_started + counter_microseconds(&source);
    spin_unlock(&lock);
    return now;
}

void clock_delay(uint32_t microseconds)
{
    // Wait one period of the counter longer, since the current one may be about to end.
    uint64_t step = MICROSECONDS_PER_SECOND / source.hertz + 1;
    uint64_t end = clock_microseconds() + microseconds + step;
    while (clock_microseconds() < end)
        continue;
}

uint64_t clock_measure(uint64_t (*read)(void))
{
    spin_lock(&lock);
    uint64_t hertz = counter_measure(read, &source);
    spin_unlock(&lock);
    return hertz;
}
