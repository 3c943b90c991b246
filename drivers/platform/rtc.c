// The MC146818 RTC. Its periodic interrupt runs at the usual 1024 Hz, and is divided down to a
// tick.
#include "drivers/platform/rtc.h"

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/irq.h"

#define INDEX     0x70
#define DATA      0x71
#define MIN_HERTZ 16U
#define RTC_HERTZ 1024U
#define ABSENT    0xFF

enum rtc_register {
    SECOND = 0x00,
    MINUTE = 0x02,
    HOUR = 0x04,
    DAY = 0x07,
    MONTH = 0x08,
    YEAR = 0x09,
    RATE = 0x0A,    // register A
    CONTROL = 0x0B, // register B
    FLAGS = 0x0C,   // register C
    BATTERY = 0x0D  // register D
};

#define RATE_MASK    0x0F
#define RATE_1024    0x06 // each step up halves the rate
#define PERIODIC     0x40 // PIE in CONTROL, which enables the IRQ; PF in FLAGS, which reports it
#define UPDATING     0x80 // UIP in RATE: the date is about to change, or is changing
#define IS_BINARY    0x04 // DM in CONTROL; otherwise the date is in BCD
#define HAS_24_HOURS 0x02 // in CONTROL
#define IS_PM        0x80 // in HOUR, with 12 hours

#define DATE_TRIES 10000 // an update takes 2 ms, and a try more than a microsecond

// Guards the index port and `periods`.
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_RTC);
static uint32_t periods;
static uint8_t borrowed_rate; // what `rtc_set_rate` wrote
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

static uint8_t read_register(enum rtc_register index)
{
    spin_lock(&lock);
    x86_out8(INDEX, (uint8_t)index);
    uint8_t value = x86_in8(DATA);
    spin_unlock(&lock);
    return value;
}

// Bit 7 of the index port blocks NMIs, and every index here has it clear.
void rtc_unblock_nmi(void)
{
    read_register(BATTERY);
}

// Returns false if the date was changing.
static bool read_date_registers(uint8_t registers[CONTROL + 1])
{
    if (read_register(RATE) & UPDATING)
        return false;
    for (enum rtc_register index = SECOND; index <= CONTROL; index++)
        registers[index] = read_register(index);
    return !(read_register(RATE) & UPDATING) && read_register(SECOND) == registers[SECOND];
}

static unsigned decode(const uint8_t *registers, uint8_t value)
{
    return registers[CONTROL] & IS_BINARY ? value : value / 16U * 10 + value % 16U;
}

// Every fourth year from 2000 to 2099 is a leap year.
static uint32_t days_since_1970(unsigned year_of_century, unsigned month, unsigned day)
{
    static const uint16_t days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
    const uint32_t days_to_2000 = 10957;
    unsigned leap_days = (year_of_century + (month > 2 ? 4 : 3)) / 4;
    return days_to_2000 + year_of_century * 365 + leap_days + days_before[month - 1] + day - 1;
}

uint64_t rtc_read_date(void)
{
    uint8_t registers[CONTROL + 1];
    for (unsigned tries = 0; !read_date_registers(registers); tries++) {
        if (tries == DATE_TRIES)
            return 0;
    }
    unsigned month = decode(registers, registers[MONTH]);
    if (month < 1 || month > 12)
        return 0;
    unsigned hour = decode(registers, registers[HOUR] & (uint8_t)~IS_PM);
    if (!(registers[CONTROL] & HAS_24_HOURS))
        hour = hour % 12 + (registers[HOUR] & IS_PM ? 12 : 0);
    uint64_t days = days_since_1970(decode(registers, registers[YEAR]), month,
                                    decode(registers, registers[DAY]));
    return ((days * 24 + hour) * 60 + decode(registers, registers[MINUTE])) * 60 +
           decode(registers, registers[SECOND]);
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

uint32_t rtc_set_rate(uint32_t hertz)
{
    uint32_t chosen = RTC_HERTZ;
    for (borrowed_rate = RATE_1024; chosen > MIN_HERTZ && chosen / 2 >= hertz; chosen /= 2)
        borrowed_rate++;
    update(RATE, RATE_MASK, borrowed_rate);
    update(CONTROL, PERIODIC, PERIODIC);
    rtc_acknowledge();
    return chosen;
}

void rtc_acknowledge(void)
{
    read_register(FLAGS);
}

void rtc_release(void)
{
    if ((read_register(RATE) & RATE_MASK) == borrowed_rate)
        update(RATE, RATE_MASK, RATE_1024);
    if (!irq_has_handler(RTC_IRQ)) {
        update(CONTROL, PERIODIC, 0);
        rtc_acknowledge();
    }
}
