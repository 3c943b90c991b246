// Drives the 16550 UART at COM1: polled output, and input collected on its IRQ.
#include "drivers/serial/serial.h"

#include "arch/x86/assert.h"
#include "arch/x86/instructions.h"
#include "drivers/platform/irq.h"
#include "kernel/core/console.h"

#define COM1     0x3F8
#define COM1_IRQ 4

enum port {
    DATA = COM1,                       // RBR and THR
    INTERRUPT_ENABLE,                  // IER
    FIFO_CONTROL,                      // FCR
    LINE_CONTROL,                      // LCR
    MODEM_CONTROL,                     // MCR
    LINE_STATUS,                       // LSR
    DIVISOR_LOW = DATA,                // DLL
    DIVISOR_HIGH = INTERRUPT_ENABLE,   // DLM
    INTERRUPT_IDENTITY = FIFO_CONTROL, // IIR
};

#define DIVISOR_115200       1
#define LINE_8N1             0x03
#define LINE_SELECT_DIVISOR  0x80 // DLAB
#define FIFO_ENABLE          0x01
#define IDENTITY_FIFO_WORKS  0xC0 // the 16550 before the 16550A sets one of these bits only
#define MODEM_READY_WITH_IRQ 0x0B // DTR, RTS, and OUT2, which gates the IRQ line
#define INTERRUPT_ON_INPUT   0x01
#define STATUS_HAS_INPUT     0x01 // DR
#define STATUS_BAD_INPUT     0x1C // a parity error, a framing error or a break: noise on the line
#define STATUS_CAN_SEND      0x20 // THRE
#define STATUS_ALL_SENT      0x40 // TEMT
#define STATUS_ABSENT        0xFF

#define MAX_POLLS       (1U << 22) // seconds on a PC, whose ports take a microsecond to read
#define MAX_START_POLLS (1U << 16) // enough for a full FIFO to empty at 9600 baud

static bool stalled; // the last wait timed out

// Reading the LSR clears its error bits, so the received byte that they describe is read with it.
// If the console's queue is full the byte stays in the UART, and an emulator then sends no more.
static uint8_t read_status_and_input(void)
{
    ASSERT_IRQS_OFF(); // cannot fail again in its own report, which is printed with IRQs off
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

// After a timeout the LSR is polled only once, so that a dead port does not delay every character.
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

// A change of speed or format would garble the loader's output that is still being sent.
static void let_loader_finish(void)
{
    uint32_t polls = MAX_START_POLLS;
    while (polls > 0 && !(x86_in8(LINE_STATUS) & STATUS_ALL_SENT))
        polls--;
}

static void enable_fifo(void)
{
    // Switching the FIFO on empties the receiver, which would lose piped input that has arrived.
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
    // Detect the UART by reading the LCR back. Write another value first, since a floating bus may
    // return the last value that was written.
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
    irq_reserve(COM1_IRQ);
    irq_set_handler(COM1_IRQ, console_poll);
}
