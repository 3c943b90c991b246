// Drives the 8042 PS/2 controller. Firmware that emulates one for a USB keyboard often knows few
// commands, so this driver resets nothing, runs no self-test and works even if it gets no reply.
#include "drivers/input/keyboard.h"

#include "arch/x86/assert.h"
#include "arch/x86/instructions.h"
#include "drivers/input/scancodes.h"
#include "drivers/platform/irq.h"
#include "kernel/core/console.h"

#define KEYBOARD_IRQ 1
#define DATA_PORT    0x60
#define STATUS_PORT  0x64
#define COMMAND_PORT 0x64

#define STATUS_HAS_BYTE     0x01 // OBF, output buffer full
#define STATUS_BUSY         0x02 // IBF, input buffer full
#define STATUS_FROM_MOUSE   0x20
#define STATUS_PARITY_ERROR 0x80
#define STATUS_ABSENT       0xFF

#define READ_CONFIG      0x20
#define WRITE_CONFIG     0x60
#define DISABLE_MOUSE    0xA7
#define DISABLE_KEYBOARD 0xAD
#define ENABLE_KEYBOARD  0xAE

#define CONFIG_IRQ       0x01
#define CONFIG_TRANSLATE 0x40 // from the keyboard's scancode set 2 to set 1

// To and from the keyboard itself.
#define SET_LEDS       0xED
#define LED_CAPS_LOCK  0x04
#define START_SCANNING 0xF4
#define ACK            0xFA

#define MAX_POLLS   100000 // a tenth of a second on a PC, whose ports take a microsecond to read
#define MAX_BACKLOG 64     // more bytes than a keyboard and its controller hold

static struct scancodes scancodes;
static bool leds_are_due; // SET_LEDS was sent; its argument follows the keyboard's ACK

static bool wait_for(uint8_t mask, uint8_t wanted)
{
    for (unsigned polls = 0; polls < MAX_POLLS; polls++) {
        if ((x86_in8(STATUS_PORT) & mask) == wanted)
            return true;
    }
    return false;
}

static bool send(uint16_t port, uint8_t byte)
{
    if (!wait_for(STATUS_BUSY, 0))
        return false;
    x86_out8(port, byte);
    return true;
}

// Empties the output buffer. Returns false if it never empties, as when there is no controller.
static bool discard_backlog(void)
{
    for (unsigned i = 0; i < MAX_BACKLOG; i++) {
        if (!(x86_in8(STATUS_PORT) & STATUS_HAS_BYTE))
            return true;
        x86_in8(DATA_PORT);
    }
    return false;
}

static bool read_config(uint8_t *config)
{
    if (!wait_for(STATUS_BUSY, 0) || !discard_backlog() || !send(COMMAND_PORT, READ_CONFIG) ||
        !wait_for(STATUS_HAS_BYTE, STATUS_HAS_BYTE))
        return false;
    *config = x86_in8(DATA_PORT);
    return true;
}

// Turns on the IRQ and translation. Returns false if the controller says it does not translate.
static bool configure(void)
{
    uint8_t config;
    if (!read_config(&config))
        return true;
    if (send(COMMAND_PORT, WRITE_CONFIG))
        send(DATA_PORT, config | CONFIG_IRQ | CONFIG_TRANSLATE);
    return !read_config(&config) || (config & CONFIG_TRANSLATE);
}

static void take_byte(uint8_t byte)
{
    if (byte == ACK) {
        if (leds_are_due)
            send(DATA_PORT, scancodes.caps_lock ? LED_CAPS_LOCK : 0);
        leds_are_due = false;
        return;
    }
    bool had_caps_lock = scancodes.caps_lock;
    for (const char *text = scancodes_decode(&scancodes, byte); *text != '\0'; text++)
        console_add_input(*text);
    if (scancodes.caps_lock != had_caps_lock && !leds_are_due)
        leds_are_due = send(DATA_PORT, SET_LEDS);
}

static void keyboard_poll(void)
{
    ASSERT_IRQS_OFF();
    for (unsigned i = 0; i < MAX_BACKLOG && console_input_room() >= SCANCODES_MAX_TEXT; i++) {
        uint8_t status = x86_in8(STATUS_PORT);
        if (status == STATUS_ABSENT || !(status & STATUS_HAS_BYTE))
            return;
        uint8_t byte = x86_in8(DATA_PORT);
        if (!(status & (STATUS_FROM_MOUSE | STATUS_PARITY_ERROR)))
            take_byte(byte);
    }
}

void keyboard_init(void)
{
    static struct console_device device = {.poll = keyboard_poll};

    // Disable the keyboard and the mouse, so that their bytes are not taken for a command's reply.
    if (!discard_backlog() || !send(COMMAND_PORT, DISABLE_KEYBOARD))
        return;
    send(COMMAND_PORT, DISABLE_MOUSE);
    scancodes.set_2 = !configure();
    send(COMMAND_PORT, ENABLE_KEYBOARD);
    send(DATA_PORT, START_SCANNING);
    console_attach(&device);
    irq_set_handler(KEYBOARD_IRQ, console_poll);
}
