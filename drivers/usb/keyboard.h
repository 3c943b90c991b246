// A device with one or two boot-protocol keyboard interfaces.
#ifndef DRIVERS_USB_KEYBOARD_H
#define DRIVERS_USB_KEYBOARD_H

#include "drivers/usb/device.h"

// For a keyboard that has just been configured.
void usb_keyboard_start(struct usb_device *device);

// Types the reports that had arrived by `now`, and repeats a key that is held. It does not wait.
void usb_keyboard_serve(struct usb_device *device, uint64_t now);

// Makes the Caps Lock LED show the state that all keyboards share. It may wait.
void usb_keyboard_update_leds(struct usb_device *device);

#endif
