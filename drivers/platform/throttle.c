// Slows down a tick that takes over three quarters of its period, so that it takes half at most.
#include "drivers/platform/throttle.h"

#include "arch/x86/assert.h"
#include "arch/x86/percpu.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/tick.h"
#include "lib/bits.h"

#define MOST_BUSY_MICROSECONDS (MICROSECONDS_PER_SECOND / 4 * 3) // in each second
// Half of the slowest tick's period, so that a rest is over before the next tick.
#define LONGEST_REST_MICROSECONDS (MICROSECONDS_PER_SECOND / TICK_MIN_HERTZ / 2)
// A tick cannot time its own entry, EOI and exit, nor the scheduler's turn after it. Together
// these cost less than so many readings of the clock.
#define OVERHEAD_READINGS 4
#define OVERHEAD_SAMPLES  4

static uint32_t overhead; // in microseconds
static uint64_t rest_ends[CPU_MAX];

static uint32_t time_readings(void)
{
    uint64_t start = clock_microseconds();
    uint64_t end = start;
    for (unsigned i = 0; i < OVERHEAD_READINGS; i++)
        end = clock_microseconds();
    return (uint32_t)(end - start);
}

// Takes the least, because an SMI or an emulator's host can stall the CPU during any sample.
void throttle_init(void)
{
    overhead = UINT32_MAX;
    for (unsigned i = 0; i < OVERHEAD_SAMPLES; i++)
        overhead = min_size(overhead, time_readings());
}

uint32_t throttle_charge(uint32_t hertz, uint64_t start, uint64_t end)
{
    ASSERT_IRQS_OFF();
    uint64_t cost = end - start + overhead;
    if (cost * hertz <= MOST_BUSY_MICROSECONDS)
        return hertz;
    uint32_t rest = cost < LONGEST_REST_MICROSECONDS ? (uint32_t)cost : LONGEST_REST_MICROSECONDS;
    rest_ends[cpu_index()] = end + rest;
    return MICROSECONDS_PER_SECOND / (2 * rest);
}

bool throttle_is_resting(uint64_t now)
{
    ASSERT_IRQS_OFF();
    return now < rest_ends[cpu_index()];
}
