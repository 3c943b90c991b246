// Finds out what a new device is, and starts it if it is a hub or a keyboard.
#ifndef DRIVERS_USB_ENUMERATE_H
#define DRIVERS_USB_ENUMERATE_H

#include "drivers/usb/device.h"

// Sets the device's state, or else its problem. In both cases it may be left with a slot.
void usb_enumerate(struct usb_device *device);

#endif
