// Programs the two 8259 PICs.
#include "drivers/platform/pic.h"

#include "arch/x86/assert.h"
#include "arch/x86/instructions.h"

#define PRIMARY        0x20
#define SECONDARY      0xA0
#define ELCR           0x4D0 // edge/level control: the chipset has a port for each controller
#define DATA           1     // offset from a controller's command port
#define LINES_PER_CHIP 8U
#define CASCADE_LINE   2

#define ICW1_INIT     0x11 // edge-triggered, cascaded, with an ICW4
#define ICW4_8086     0x01
#define OCW3_READ_IRR 0x0A // the command port then reads as the interrupt request register
#define OCW3_READ_ISR 0x0B // the command port then reads as the in-service register
#define OCW2_EOI      0x20
#define ALL_LINES     0xFF

static uint16_t chip_of(unsigned line)
{
    ASSERT(line < PIC_LINES);
    return line < LINES_PER_CHIP ? PRIMARY : SECONDARY;
}

static uint8_t bit_of(unsigned line)
{
    return (uint8_t)(1U << line % LINES_PER_CHIP);
}

// An old controller needs time between its initialisation command words (ICWs).
static void write_slowly(uint16_t port, uint8_t value)
{
    x86_out8(port, value);
    x86_io_delay();
}

static void set_up(uint16_t chip, uint8_t first_vector, uint8_t wiring)
{
    write_slowly(chip, ICW1_INIT);
    write_slowly(chip + DATA, first_vector); // ICW2
    write_slowly(chip + DATA, wiring);       // ICW3
    write_slowly(chip + DATA, ICW4_8086);
    write_slowly(chip + DATA, ALL_LINES); // OCW1, the interrupt mask (IMR)
    write_slowly(chip, OCW3_READ_ISR);
}

void pic_init(uint8_t first_vector)
{
    ASSERT_IRQS_OFF();
    ASSERT(first_vector % LINES_PER_CHIP == 0);
    set_up(PRIMARY, first_vector, bit_of(CASCADE_LINE));
    set_up(SECONDARY, (uint8_t)(first_vector + LINES_PER_CHIP), CASCADE_LINE);
    pic_set_masked(CASCADE_LINE, false);
}

void pic_set_masked(unsigned line, bool masked)
{
    ASSERT_IRQS_OFF();
    uint16_t port = chip_of(line) + DATA;
    uint8_t others = x86_in8(port) & (uint8_t)~bit_of(line);
    x86_out8(port, masked ? others | bit_of(line) : others);
}

static uint16_t elcr_of(unsigned line)
{
    ASSERT(line < PIC_LINES);
    return (uint16_t)(ELCR + line / LINES_PER_CHIP);
}

// A PC without the register reads all ones there, which the edge-only lines rule out.
bool pic_is_level_triggered(unsigned line)
{
    uint8_t levels = x86_in8(elcr_of(line));
    return levels != ALL_LINES && (levels & bit_of(line));
}

bool pic_make_level_triggered(unsigned line)
{
    ASSERT_IRQS_OFF();
    ASSERT(!(PIC_EDGE_ONLY_LINES & 1U << line));
    uint8_t levels = x86_in8(elcr_of(line));
    if (!(levels & bit_of(line)))
        x86_out8(elcr_of(line), levels | bit_of(line));
    return pic_is_level_triggered(line);
}

bool pic_is_requested(unsigned line)
{
    ASSERT_IRQS_OFF();
    x86_out8(chip_of(line), OCW3_READ_IRR);
    bool requested = x86_in8(chip_of(line)) & bit_of(line);
    x86_out8(chip_of(line), OCW3_READ_ISR);
    return requested;
}

bool pic_is_in_service(unsigned line)
{
    ASSERT_IRQS_OFF();
    return x86_in8(chip_of(line)) & bit_of(line);
}

bool pic_acknowledge(unsigned line)
{
    ASSERT_IRQS_OFF();
    bool genuine = pic_is_in_service(line);
    if (genuine)
        x86_out8(chip_of(line), OCW2_EOI);
    // The primary needs its EOI even if the secondary's IRQ was spurious.
    if (chip_of(line) == SECONDARY)
        x86_out8(PRIMARY, OCW2_EOI);
    return genuine;
}
