// Turns the keys of a PC keyboard with the US layout into what a terminal would send. PS/2 and USB
// keyboards share it.
//
// A keycode is the key's make code in scancode set 1, plus KEYCODE_EXTENDED if the code follows the
// prefix 0xE0.
#ifndef DRIVERS_INPUT_KEYMAP_H
#define DRIVERS_INPUT_KEYMAP_H

#include <stdbool.h>

enum keycode {
    KEYCODE_NONE = 0,
    KEYCODE_LEFT_CONTROL = 0x1D,
    KEYCODE_LEFT_SHIFT = 0x2A,
    KEYCODE_RIGHT_SHIFT = 0x36,
    KEYCODE_CAPS_LOCK = 0x3A,
    KEYCODE_COUNT = 0x54, // no later one types, extended or not
    KEYCODE_EXTENDED = 0x100,
    KEYCODE_KEYPAD_ENTER = KEYCODE_EXTENDED | 0x1C,
    KEYCODE_RIGHT_CONTROL = KEYCODE_EXTENDED | 0x1D,
    KEYCODE_KEYPAD_SLASH = KEYCODE_EXTENDED | 0x35,
    KEYCODE_HOME = KEYCODE_EXTENDED | 0x47,
    KEYCODE_UP = KEYCODE_EXTENDED | 0x48,
    KEYCODE_PAGE_UP = KEYCODE_EXTENDED | 0x49,
    KEYCODE_LEFT = KEYCODE_EXTENDED | 0x4B,
    KEYCODE_RIGHT = KEYCODE_EXTENDED | 0x4D,
    KEYCODE_END = KEYCODE_EXTENDED | 0x4F,
    KEYCODE_DOWN = KEYCODE_EXTENDED | 0x50,
    KEYCODE_PAGE_DOWN = KEYCODE_EXTENDED | 0x51,
    KEYCODE_DELETE = KEYCODE_EXTENDED | 0x53,
};

// The state of one keyboard. All zero means that no key is down.
struct keymap {
    unsigned held; // modifier keys
    char character[2];
};

// Returns the key's text, or "". It is valid until the next call. A key that repeats is pressed
// again with no release in between.
const char *keymap_press(struct keymap *keymap, unsigned keycode);
void keymap_release(struct keymap *keymap, unsigned keycode);

// All keyboards share it.
bool keymap_caps_lock(void);

#endif
