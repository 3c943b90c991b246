// Programs the 8254 PIT: channel 0 raises IRQ 0, and channel 2 runs free with the speaker off.
#include "drivers/platform/pit.h"

#include "arch/x86/instructions.h"
#include "drivers/platform/irq.h"
#include "lib/assert.h"

#define FIRST_CHANNEL 0x40
#define COMMAND       0x43
#define CLOCK_HERTZ   1193182U
#define MIN_HERTZ     19U     // any slower, and the count would not fit in 16 bits
#define MAX_HERTZ     500000U // mode 2 needs a count of 2 or more

enum channel {
    TICK_CHANNEL = 0,
    COUNTER_CHANNEL = 2
};

#define CHANNEL_SHIFT 6
#define LATCH         0x00
// After either of these commands the PIT expects a count, low byte first.
#define MODE_PERIODIC 0x34 // mode 2, rate generator
#define MODE_ONE_SHOT 0x30 // mode 0, interrupt on terminal count
#define MAX_COUNT     0    // stands for 65536

#define SYSTEM_CONTROL 0x61 // port B, or NMI_SC
#define COUNTER_GATE   0x01
#define NMI_MASKS      0x0C // the bits to keep; of the others, one sounds the speaker

static void program(enum channel channel, uint8_t mode, uint16_t count)
{
    x86_out8(COMMAND, (uint8_t)(channel << CHANNEL_SHIFT | mode));
    x86_out8((uint16_t)(FIRST_CHANNEL + channel), (uint8_t)count);
    x86_out8((uint16_t)(FIRST_CHANNEL + channel), (uint8_t)(count >> 8));
}

static uint64_t read_count(void)
{
    x86_out8(COMMAND, COUNTER_CHANNEL << CHANNEL_SHIFT | LATCH);
    uint32_t low = x86_in8(FIRST_CHANNEL + COUNTER_CHANNEL);
    uint32_t high = x86_in8(FIRST_CHANNEL + COUNTER_CHANNEL);
    return ~(high << 8 | low);
}

bool pit_open_counter(struct counter *counter)
{
    static bool programmed; // a second time would make the count jump
    if (!programmed) {
        x86_out8(SYSTEM_CONTROL, (x86_in8(SYSTEM_CONTROL) & NMI_MASKS) | COUNTER_GATE);
        program(COUNTER_CHANNEL, MODE_PERIODIC, MAX_COUNT);
        programmed = true;
    }
    *counter = (struct counter){
        .name = "PIT", .read = read_count, .mask = UINT16_MAX, .hertz = CLOCK_HERTZ};
    return counter_start(counter);
}

uint32_t pit_set_rate(uint32_t hertz)
{
    ASSERT(hertz <= MAX_HERTZ);
    bool fits = hertz >= MIN_HERTZ;
    program(TICK_CHANNEL, MODE_PERIODIC, fits ? (uint16_t)(CLOCK_HERTZ / hertz) : MAX_COUNT);
    return fits ? hertz : MIN_HERTZ - 1;
}

void pit_start(uint32_t hertz, void (*tick)(void))
{
    pit_set_rate(hertz);
    irq_set_handler(PIT_IRQ, tick);
}

void pit_stop(void)
{
    irq_set_handler(PIT_IRQ, NULL);
    program(TICK_CHANNEL, MODE_ONE_SHOT, 1);
}
