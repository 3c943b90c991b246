// Drives the 16550 UART at COM1: polled output, and input collected on its interrupt.
#include "drivers/serial/serial.h"

#include "arch/x86/instructions.h"
#include "drivers/platform/irq.h"
#include "kernel/core/console.h"

#define COM1      0x3F8
#define COM1_LINE 4

enum port {
    DATA = COM1,
    INTERRUPT_ENABLE,
    FIFO_CONTROL,
    LINE_CONTROL,
    MODEM_CONTROL,
    LINE_STATUS,
    DIVISOR_LOW = DATA,
    DIVISOR_HIGH = INTERRUPT_ENABLE,
    INTERRUPT_IDENTITY = FIFO_CONTROL,
};

#define DIVISOR_115200       1
#define LINE_8N1             0x03
#define LINE_SELECT_DIVISOR  0x80
#define FIFO_ENABLE          0x01
#define IDENTITY_FIFO_WORKS  0xC0 // the 16550 before the 16550A sets one of these bits only
#define MODEM_READY_WITH_IRQ 0x0B // DTR, RTS, and OUT2, which gates the interrupt line
#define INTERRUPT_ON_INPUT   0x01
#define STATUS_HAS_INPUT     0x01
#define STATUS_BAD_INPUT     0x1C // a parity error, a framing error or a break: noise on the line
#define STATUS_CAN_SEND      0x20
#define STATUS_ALL_SENT      0x40
#define STATUS_ABSENT        0xFF

#define MAX_POLLS       (1U << 22) // seconds on a PC, whose ports take a microsecond to read
#define MAX_START_POLLS (1U << 16) // enough for a full FIFO to empty at 9600 baud

static bool stalled; // the last wait ran out

// A read clears the error bits, so every read of the status takes the byte that they describe.
// What finds no room stays in the UART, which makes an emulator hold back the rest.
static uint8_t read_status_and_input(void)
{
    uint8_t status = x86_in8(LINE_STATUS);
    if (status == STATUS_ABSENT)
        return 0;
    if ((status & STATUS_HAS_INPUT) && console_input_room() > 0) {
        uint8_t byte = x86_in8(DATA);
        if (!(status & STATUS_BAD_INPUT))
            console_add_input((char)byte);
    }
    return status;
}

// A port that has stalled gets one look, not another long wait for every character.
static void wait_for(uint8_t status)
{
    for (uint32_t polls = stalled ? 1 : MAX_POLLS; polls > 0; polls--) {
        stalled = !(read_status_and_input() & status);
        if (!stalled)
            return;
    }
}

static void send(char character)
{
    wait_for(STATUS_CAN_SEND);
    if (!stalled)
        x86_out8(DATA, (uint8_t)character);
}

static void serial_write(char character)
{
    if (character == '\n')
        send('\r');
    send(character);
}

static void serial_flush(void)
{
    wait_for(STATUS_ALL_SENT);
}

static void serial_poll(void)
{
    size_t room = console_input_room();
    while (room > 0 && (read_status_and_input() & STATUS_HAS_INPUT))
        room--;
}

// A change of speed or format would garble what the loader has left on its way out.
static void let_loader_finish(void)
{
    uint32_t polls = MAX_START_POLLS;
    while (polls > 0 && !(x86_in8(LINE_STATUS) & STATUS_ALL_SENT))
        polls--;
}

static void enable_fifo(void)
{
    // Switching the FIFO on empties the receiver, and a script may be on its way in already.
    if (x86_in8(LINE_STATUS) & STATUS_HAS_INPUT)
        return;
    x86_out8(FIFO_CONTROL, FIFO_ENABLE);
    if ((x86_in8(INTERRUPT_IDENTITY) & IDENTITY_FIFO_WORKS) != IDENTITY_FIFO_WORKS)
        x86_out8(FIFO_CONTROL, 0);
}

void serial_init(void)
{
    static struct console_device device = {
        .write = serial_write,
        .flush = serial_flush,
        .poll = serial_poll,
    };

    let_loader_finish();
    x86_out8(LINE_CONTROL, LINE_8N1);
    // The write between keeps a bus that merely holds its last value from passing for a port.
    x86_out8(INTERRUPT_ENABLE, 0);
    if (x86_in8(LINE_CONTROL) != LINE_8N1)
        return;
    x86_out8(LINE_CONTROL, LINE_8N1 | LINE_SELECT_DIVISOR);
    x86_out8(DIVISOR_LOW, DIVISOR_115200);
    x86_out8(DIVISOR_HIGH, 0);
    x86_out8(LINE_CONTROL, LINE_8N1);
    enable_fifo();
    x86_out8(MODEM_CONTROL, MODEM_READY_WITH_IRQ);
    x86_out8(INTERRUPT_ENABLE, INTERRUPT_ON_INPUT);
    console_attach(&device);
    irq_set_handler(COM1_LINE, console_poll);
}
