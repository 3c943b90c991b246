// Picks the first timer whose interrupts really arrive, and runs ktimers and the handler from it.
#include "drivers/platform/tick.h"

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "arch/x86/tlb.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/ktimer.h"
#include "drivers/platform/nmi.h"
#include "drivers/platform/pit.h"
#include "drivers/platform/rtc.h"
#include "drivers/platform/throttle.h"
#include "drivers/platform/watchdog.h"
#include "lib/bits.h"

#define BOOT_CPU           1U   // as a cpu_set
#define FINE_HERTZ         1000 // while a ktimer is due before the next slow tick
#define PROBE_HERTZ        1000
#define PROBE_TICKS        2 // the first may be left over from the firmware
#define PROBE_MICROSECONDS 1000000

static bool apic_timer_counts(void)
{
    return apic_is_present() && apic_timer_calibrate();
}

static bool pit_counts(void)
{
    return pit_open_counter(&(struct counter){0});
}

static bool rtc_counts(void)
{
    return rtc_open_counter(&(struct counter){0});
}

static const struct timer {
    const char *name;
    bool (*counts)(void);
    void (*start)(uint32_t hertz, void (*tick)(void));
    void (*stop)(void);
} timers[] = {
    {"local APIC timer", apic_timer_counts, apic_timer_start, apic_timer_stop},
    {"PIT", pit_counts, pit_start, pit_stop},
    {"RTC", rtc_counts, rtc_start, rtc_stop},
};

static const struct timer *chosen;
static volatile unsigned probe_ticks;

// Guards `setting`, and lets only one CPU at a time program the PIT or the RTC.
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_TICK);
static struct setting {
    uint32_t hertz;
    void (*handler)(void);
    cpu_set cpus; // that call the handler; the others tick at TICK_MIN_HERTZ
} setting;
static uint32_t rates[CPU_MAX];
static cpu_set in_handler;
static bool ktimer_is_near; // only the boot CPU uses it

static void on_tick(void);
static void on_missed_tick(void);

static void count_probe_tick(void)
{
    probe_ticks++;
}

static bool interrupts_arrive(const struct timer *timer)
{
    ASSERT_IRQS_ON();
    uint32_t eflags = irq_save();
    probe_ticks = 0;
    timer->start(PROBE_HERTZ, count_probe_tick);
    irq_restore(eflags);

    uint64_t deadline = clock_microseconds() + PROBE_MICROSECONDS;
    while (probe_ticks < PROBE_TICKS && clock_microseconds() < deadline)
        continue;

    eflags = irq_save();
    timer->stop();
    irq_restore(eflags);
    return probe_ticks >= PROBE_TICKS;
}

void tick_init(void)
{
    throttle_init();
    for (size_t i = 0; i < ARRAY_SIZE(timers) && !chosen; i++) {
        if (timers[i].counts() && interrupts_arrive(&timers[i]))
            chosen = &timers[i];
    }
    if (tick_reaches_every_cpu())
        watchdog_init(on_missed_tick);
    tick_clear_handler();
}

const char *tick_name(void)
{
    return chosen ? chosen->name : NULL;
}

bool tick_reaches_every_cpu(void)
{
    return chosen && chosen->start == apic_timer_start;
}

static uint32_t wanted_hertz(void)
{
    if (setting.handler && (setting.cpus & cpu_self()))
        return setting.hertz;
    return cpu_self() == BOOT_CPU && ktimer_is_near ? FINE_HERTZ : TICK_MIN_HERTZ;
}

// A CPU can program only its own APIC timer, so each applies a new setting at its next tick.
static void set_rate(uint32_t hertz)
{
    ASSERT_HELD(&lock);
    ASSERT(cpu_index() == 0 || tick_reaches_every_cpu());
    if (chosen && rates[cpu_index()] != hertz) {
        rates[cpu_index()] = hertz;
        chosen->start(hertz, on_tick);
        if (tick_reaches_every_cpu())
            watchdog_expect(hertz);
    }
}

static void leave_handler(void)
{
    __atomic_fetch_and(&in_handler, ~cpu_self(), __ATOMIC_RELEASE);
}

// Returns false if this CPU has none to call.
static bool call_handler(void)
{
    spin_lock(&lock);
    void (*handler)(void) = setting.cpus & cpu_self() ? setting.handler : NULL;
    if (handler)
        __atomic_fetch_or(&in_handler, cpu_self(), __ATOMIC_RELAXED);
    spin_unlock(&lock);
    if (handler) {
        handler();
        leave_handler();
    }
    return handler != NULL;
}

// Returns false if none is left armed.
static bool run_ktimers(uint64_t now)
{
    uint64_t next = ktimer_run_due(now);
    ktimer_is_near = next < now + MICROSECONDS_PER_SECOND / TICK_MIN_HERTZ;
    return next != UINT64_MAX;
}

static void run_tick(uint64_t now)
{
    if (throttle_is_resting(now))
        return;
    if (cpu_self() == BOOT_CPU)
        nmi_poll(now);
    bool has_load = cpu_self() == BOOT_CPU && run_ktimers(now);
    has_load |= call_handler();

    spin_lock(&lock);
    uint32_t hertz = wanted_hertz();
    set_rate(has_load ? throttle_charge(hertz, now, clock_microseconds()) : hertz);
    spin_unlock(&lock);
}

static void on_tick(void)
{
    uint64_t now = clock_microseconds(); // on every CPU, so that the clock sees each wrap
    if (tick_reaches_every_cpu())
        watchdog_feed(now);
    run_tick(now);
}

static void on_missed_tick(void)
{
    run_tick(clock_microseconds());
}

bool tick_halt(void)
{
    if (tick_reaches_every_cpu())
        return watchdog_halt();
    if (chosen)
        tlb_halt();
    return chosen != NULL;
}

void tick_init_cpu(void)
{
    spin_lock(&lock);
    set_rate(wanted_hertz());
    spin_unlock(&lock);
}

static void change_setting(uint32_t hertz, void (*handler)(void), cpu_set cpus)
{
    spin_lock(&lock);
    setting =
        (struct setting){min_size(max_size(hertz, TICK_MIN_HERTZ), TICK_MAX_HERTZ), handler, cpus};
    set_rate(wanted_hertz());
    leave_handler(); // or two handlers that both change the setting would deadlock below
    cpu_set busy = __atomic_load_n(&in_handler, __ATOMIC_ACQUIRE);
    spin_unlock(&lock);
    while ((busy &= __atomic_load_n(&in_handler, __ATOMIC_ACQUIRE)) != 0)
        x86_pause();
}

void tick_set_handler(uint32_t hertz, void (*handler)(void))
{
    change_setting(hertz, handler, BOOT_CPU);
}

void tick_set_handler_on_every_cpu(uint32_t hertz, void (*handler)(void))
{
    change_setting(hertz, handler, ~(cpu_set)0);
}

void tick_clear_handler(void)
{
    tick_set_handler(TICK_MIN_HERTZ, NULL);
}
