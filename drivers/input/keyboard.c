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
static bool caps_lock_is_lit;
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

// Turns on the IRQ and translation. Returns false if the controller gives no reply.
static bool configure(void)
{
    uint8_t config;
    if (!read_config(&config))
        return false;
    if (send(COMMAND_PORT, WRITE_CONFIG))
        send(DATA_PORT, config | CONFIG_IRQ | CONFIG_TRANSLATE);
    scancodes.set_2 = read_config(&config) && !(config & CONFIG_TRANSLATE);
    return true;
}

static void take_byte(uint8_t byte)
{
    if (byte != ACK) {
        console_add_key(scancodes_decode(&scancodes, byte));
    } else if (leds_are_due) {
        leds_are_due = false;
        send(DATA_PORT, caps_lock_is_lit ? LED_CAPS_LOCK : 0);
    }
}

// The key may have been another keyboard's.
static void follow_caps_lock(void)
{
    if (leds_are_due || caps_lock_is_lit == keymap_caps_lock())
        return;
    caps_lock_is_lit = !caps_lock_is_lit;
    leds_are_due = send(DATA_PORT, SET_LEDS);
}

static void keyboard_poll(void)
{
    ASSERT_IRQS_OFF();
    for (unsigned i = 0; i < MAX_BACKLOG; i++) {
        uint8_t status = x86_in8(STATUS_PORT);
        if (status == STATUS_ABSENT || !(status & STATUS_HAS_BYTE))
            break;
        uint8_t byte = x86_in8(DATA_PORT);
        if (!(status & (STATUS_FROM_MOUSE | STATUS_PARITY_ERROR)))
            take_byte(byte);
    }
    follow_caps_lock();
}

bool keyboard_init(void)
{
    static struct console_device device = {.poll = keyboard_poll};

    // Disable the keyboard and the mouse, so that their bytes are not taken for a command's reply.
    if (!discard_backlog() || !send(COMMAND_PORT, DISABLE_KEYBOARD))
        return false;
    send(COMMAND_PORT, DISABLE_MOUSE);
    bool replied = configure();
    send(COMMAND_PORT, ENABLE_KEYBOARD);
    send(DATA_PORT, START_SCANNING);
    console_attach(&device);
    irq_set_handler(KEYBOARD_IRQ, console_poll);
    return replied || x86_in8(STATUS_PORT) != 0; // some chipsets read a missing port as 0
}
