// Turns a keyboard's boot reports into typing on the console. A PS/2 keyboard tells of each press
// and repeats by itself; a USB one only lists the keys that are down.
#ifndef DRIVERS_USB_HID_H
#define DRIVERS_USB_HID_H

#include <stddef.h>
#include <stdint.h>

#include "drivers/input/keymap.h"

#define HID_BOOT_KEYS 6

// All zero means that no key is down.
struct hid_keyboard {
    struct keymap keymap;
    uint8_t modifiers;
    uint8_t keys[HID_BOOT_KEYS];
    uint8_t repeating;    // the usage ID of the last key to go down, while it stays so
    uint64_t next_repeat; // in microseconds; 0 until `hid_repeat` has seen that key
};

void hid_take_report(struct hid_keyboard *keyboard, const uint8_t *report, size_t size);

// Call it often, and after the reports that have arrived, or a released key could repeat.
void hid_repeat(struct hid_keyboard *keyboard, uint64_t now);

#endif
