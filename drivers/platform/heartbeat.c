// Borrows the PIT or the RTC for the heartbeat, while its IRQ has no handler.
#include "drivers/platform/heartbeat.h"

#include "arch/x86/assert.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/irq.h"
#include "drivers/platform/pit.h"
#include "drivers/platform/rtc.h"

#define PROBE_HERTZ        1000 // until a timer has shown that its IRQs arrive
#define PROBE_MICROSECONDS 50000
#define PROOF_BEATS        2 // the first may be left over from the timer's last user

static void do_nothing(void) {}

// The PIT comes first, since an IRQ of the RTC disturbs code that reads the CMOS with IRQs on.
static const struct source {
    unsigned line;
    uint32_t (*set_rate)(uint32_t hertz);
    void (*acknowledge)(void);
    void (*release)(void);
} pit = {PIT_IRQ, pit_set_rate, do_nothing, do_nothing},
  rtc = {RTC_IRQ, rtc_set_rate, rtc_acknowledge, rtc_release};

static const struct source *source;
static bool pit_is_dead;
static uint32_t asked_hertz, true_hertz;
static volatile unsigned beats; // from `source`, up to PROOF_BEATS
static void (*beat_handler)(uint32_t hertz);

static const struct source *free_source(void)
{
    if (!pit_is_dead && !irq_has_handler(pit.line))
        return &pit;
    return irq_has_handler(rtc.line) ? NULL : &rtc;
}

static void on_irq(void)
{
    if (irq_has_handler(source->line)) {
        heartbeat_keep(asked_hertz);
        return;
    }
    source->acknowledge();
    beats += beats < PROOF_BEATS;
    if (beat_handler)
        beat_handler(true_hertz);
}

static void move_to(const struct source *next)
{
    if (source) {
        irq_set_observer(source->line, NULL);
        source->release();
    }
    source = next;
    beats = 0;
    if (source)
        irq_set_observer(source->line, on_irq);
}

void heartbeat_keep(uint32_t hertz)
{
    ASSERT_IRQS_OFF();
    ASSERT(cpu_index() == 0);
    const struct source *next = free_source();
    bool moves = next != source;
    if (moves)
        move_to(next);
    if (!heartbeat_is_beating())
        hertz = PROBE_HERTZ;
    if (source && (moves || hertz != asked_hertz))
        true_hertz = source->set_rate(hertz);
    asked_hertz = hertz;
}

bool heartbeat_is_beating(void)
{
    return beats == PROOF_BEATS;
}

// The RTC needs no probe, since there is nothing else to fall back on.
void heartbeat_init(void (*beat)(uint32_t hertz))
{
    ASSERT_IRQS_ON();
    uint32_t eflags = irq_save();
    heartbeat_keep(PROBE_HERTZ);
    irq_restore(eflags);

    uint64_t deadline = clock_microseconds() + PROBE_MICROSECONDS;
    while (!heartbeat_is_beating() && clock_microseconds() < deadline)
        continue;
    pit_is_dead = !heartbeat_is_beating();
    beat_handler = beat;
}
