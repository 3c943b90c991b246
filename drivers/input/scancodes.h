// Turns a PS/2 keyboard's bytes into key presses, and so into text.
#ifndef DRIVERS_INPUT_SCANCODES_H
#define DRIVERS_INPUT_SCANCODES_H

#include <stdbool.h>
#include <stdint.h>

#include "drivers/input/keymap.h"

// All zero is the state at the start, for set 1.
struct scancodes {
    bool set_2;               // what a keyboard sends when its controller does not translate
    bool extended, releasing; // the prefixes seen so far
    struct keymap keymap;
};

// Returns the text of the key press that `byte` completes, or "". It is valid until the next call.
const char *scancodes_decode(struct scancodes *state, uint8_t byte);

#endif
