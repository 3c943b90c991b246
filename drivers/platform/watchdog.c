// Watches the local APIC timers from the heartbeat, which is slow until one of them stalls. From
// then on it beats at the tick's rate, and each tick that a timer misses is broadcast as an IPI.
#include "drivers/platform/watchdog.h"

#include "arch/x86/assert.h"
#include "arch/x86/cpuid.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/tlb.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/heartbeat.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/tick.h"
#include "lib/bits.h"

// Two and a half of the slowest tick's periods. Setting a new rate can make a gap of two.
#define STALL_MICROSECONDS   ((int32_t)(MICROSECONDS_PER_SECOND / TICK_MIN_HERTZ * 5 / 2))
#define MOST_BROADCAST_HERTZ 1000U

_Static_assert(VECTOR_BROADCAST_TICK < VECTOR_TIMER, "a timer that is only held up goes first");

static struct timer {
    // The timer's own CPU writes these.
    volatile uint32_t hertz;
    volatile uint32_t ticks;
    volatile uint32_t last_tick; // the clock's low bits, so that other CPUs read it in one piece
    // Only the heartbeat uses these.
    uint32_t ticks_counted;
    uint32_t phase;
} timers[CPU_MAX];

static void (*tick_handler)(void);
static bool timer_runs_in_halt;
static bool boot_cpu_is_halted;
// It stays on, because under the heartbeat a timer in C1E looks healthy: its interrupt is pending,
// and arrives as soon as a beat wakes the CPU.
static volatile bool is_broadcasting;

static bool is_overdue(const struct timer *timer, uint64_t now)
{
    return (int32_t)((uint32_t)now - timer->last_tick) > STALL_MICROSECONDS;
}

// Only the boot CPU sets the heartbeat's rate, so another's new rate takes effect at the next beat.
static void adjust_heartbeat(void)
{
    uint32_t hertz = clock_min_reading_hertz();
    for (unsigned cpu = 0; is_broadcasting && cpu < cpu_count(); cpu++)
        hertz = max_size(hertz, timers[cpu].hertz);
    heartbeat_keep(min_size(hertz, MOST_BROADCAST_HERTZ));
}

// One tick may be counted a beat late, or jitter between the two timers would add ticks.
static bool has_missed_a_tick(struct timer *timer, uint32_t beat_hertz)
{
    timer->phase += timer->hertz;
    if (timer->phase < beat_hertz)
        return false;
    timer->phase %= beat_hertz;
    uint32_t uncounted = timer->ticks - timer->ticks_counted;
    timer->ticks_counted += uncounted > 1 ? uncounted - 1 : uncounted;
    return uncounted == 0;
}

static void on_beat(uint32_t beat_hertz)
{
    uint64_t now = clock_microseconds();
    for (unsigned cpu = 0; cpu < cpu_count() && timers[cpu].hertz != 0; cpu++) {
        struct timer *timer = &timers[cpu];
        if (is_broadcasting ? has_missed_a_tick(timer, beat_hertz) : is_overdue(timer, now))
            ipi_send(cpu, VECTOR_BROADCAST_TICK);
    }
    adjust_heartbeat();
}

// A CPU that was overdue because it kept IRQs off has taken its timer's interrupt by now.
static void on_broadcast(void)
{
    apic_acknowledge();
    if (!is_broadcasting && !is_overdue(&timers[cpu_index()], clock_microseconds()))
        return;
    is_broadcasting = true;
    if (cpu_index() == 0)
        adjust_heartbeat();
    tick_handler();
}

void watchdog_init(void (*tick)(void))
{
    ASSERT(cpu_index() == 0);
    timer_runs_in_halt = cpuid_has_arat();
    interrupts_set_local_handler(VECTOR_BROADCAST_TICK, on_broadcast);
    tick_handler = tick;
    heartbeat_init(on_beat);
}

void watchdog_expect(uint32_t hertz)
{
    ASSERT_IRQS_OFF();
    struct timer *timer = &timers[cpu_index()];
    if (timer->hertz == 0)
        timer->last_tick = (uint32_t)clock_microseconds();
    timer->hertz = hertz;
    if (cpu_index() == 0)
        adjust_heartbeat();
}

void watchdog_feed(uint64_t now)
{
    ASSERT_IRQS_OFF();
    struct timer *timer = &timers[cpu_index()];
    if (cpu_index() == 0) {
        if (boot_cpu_is_halted && is_overdue(timer, now))
            is_broadcasting = true;
        boot_cpu_is_halted = false;
        adjust_heartbeat();
    }
    timer->last_tick = (uint32_t)now;
    timer->ticks++;
}

// One CPU that stays awake keeps all of them out of C1E, so the others may always halt.
bool watchdog_halt(void)
{
    ASSERT_IRQS_OFF();
    if (cpu_index() != 0) {
        tlb_halt();
        return true;
    }
    adjust_heartbeat();
    if (!heartbeat_is_beating() && !timer_runs_in_halt)
        return false;
    boot_cpu_is_halted = true;
    tlb_halt();
    boot_cpu_is_halted = false;
    return true;
}
