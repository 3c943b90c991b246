// The PS/2 keyboard, or a USB one for which the firmware emulates PS/2.
#ifndef DRIVERS_INPUT_KEYBOARD_H
#define DRIVERS_INPUT_KEYBOARD_H

#include <stdbool.h>

// Attaches the keyboard to the console, and returns whether an 8042 answered. Needs `irq_init`.
bool keyboard_init(void);

#endif
