// Turns the scancodes of a PC keyboard with the US layout into what a terminal would send.
#ifndef DRIVERS_INPUT_SCANCODES_H
#define DRIVERS_INPUT_SCANCODES_H

#include <stdbool.h>
#include <stdint.h>

#define SCANCODES_MAX_TEXT 4 // bytes from one key

// All zero is the state at the start, for set 1.
struct scancodes {
    bool set_2; // what a keyboard sends when its controller does not translate
    bool caps_lock;
    bool extended, releasing; // the prefixes seen so far
    unsigned held;            // modifier keys
    char character[2];
};

// Returns the text of the key press that `byte` completes, or "". It is valid until the next call.
const char *scancodes_decode(struct scancodes *state, uint8_t byte);

#endif
