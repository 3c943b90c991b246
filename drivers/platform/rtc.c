// Runs the MC146818 RTC's periodic interrupt at the usual 1024 Hz, and divides it down to a tick.
#include "drivers/platform/rtc.h"

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/irq.h"

#define INDEX     0x70
#define DATA      0x71
#define RTC_IRQ   8
#define RTC_HERTZ 1024U
#define ABSENT    0xFF

enum rtc_register {
    RATE = 0x0A,    // register A
    CONTROL = 0x0B, // register B
    FLAGS = 0x0C    // register C
};

#define RATE_MASK 0x0F
#define RATE_1024 0x06
#define PERIODIC  0x40 // PIE in CONTROL, which enables the IRQ; PF in FLAGS, which reports it

// Guards the index port and `periods`.
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_RTC);
static uint32_t periods;
static uint32_t tick_hertz;
static uint32_t phase;
static void (*tick_handler)(void);

static void update(enum rtc_register index, uint8_t mask, uint8_t bits)
{
    spin_lock(&lock);
    x86_out8(INDEX, (uint8_t)index);
    uint8_t others = x86_in8(DATA) & (uint8_t)~mask;
    x86_out8(INDEX, (uint8_t)index);
    x86_out8(DATA, others | bits);
    spin_unlock(&lock);
}

static void enable(void)
{
    update(RATE, RATE_MASK, RATE_1024);
    update(CONTROL, PERIODIC, PERIODIC);
}

// Reading the flags clears them, which allows the next interrupt.
static uint64_t read_count(void)
{
    spin_lock(&lock);
    x86_out8(INDEX, FLAGS);
    uint8_t flags = x86_in8(DATA);
    periods += flags != ABSENT && (flags & PERIODIC);
    uint32_t count = periods;
    spin_unlock(&lock);
    return count;
}

bool rtc_open_counter(struct counter *counter)
{
    enable();
    *counter =
        (struct counter){.name = "RTC", .read = read_count, .mask = UINT32_MAX, .hertz = RTC_HERTZ};
    return counter_start(counter);
}

static void on_period(void)
{
    read_count();
    phase += tick_hertz;
    if (phase >= RTC_HERTZ) {
        phase %= RTC_HERTZ;
        tick_handler();
    }
}

void rtc_start(uint32_t hertz, void (*tick)(void))
{
    ASSERT_IRQS_OFF();
    ASSERT(tick != NULL);
    tick_hertz = hertz;
    tick_handler = tick;
    enable();
    irq_set_handler(RTC_IRQ, on_period);
    read_count();
}

void rtc_stop(void)
{
    irq_set_handler(RTC_IRQ, NULL);
}
