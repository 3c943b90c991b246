// The PS/2 keyboard, or a USB one that the firmware passes off as such.
#ifndef DRIVERS_INPUT_KEYBOARD_H
#define DRIVERS_INPUT_KEYBOARD_H

// Attaches it to the console, if there is a controller. Needs the interrupt table.
void keyboard_init(void);

#endif
