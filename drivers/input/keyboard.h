// The PS/2 keyboard, or a USB one for which the firmware emulates PS/2.
#ifndef DRIVERS_INPUT_KEYBOARD_H
#define DRIVERS_INPUT_KEYBOARD_H

// Attaches the keyboard to the console, if there is a controller. Needs `irq_init`.
void keyboard_init(void);

#endif
