// The driver on the modelled PC.
#ifndef TESTS_HOST_USB_FIXTURE_H
#define TESTS_HOST_USB_FIXTURE_H

#include "drivers/usb/bus.h"
#include "tests/host/usb/controller.h"

#define USAGE_A         0x04
#define USAGE_CAPS_LOCK 0x39

#define CONTROLLER_LINE(reason) "usb: giving up on the controller at 00:14.0: " reason "\n"
#define PORT_LINE(path, reason) "usb: port " path " at 00:14.0 keeps failing: " reason "\n"

extern struct usb_bus bus;

// A PC with nothing plugged in, before the driver starts.
void power_on(void);

// Each plugs the device in, and returns it.
struct gadget *plug(unsigned root_port, struct gadget *gadget);
struct gadget *plug_into(struct gadget *hub, unsigned port, struct gadget *gadget);

// Each returns false if the driver has given up on the controller.
bool boot(void); // starts the driver, and settles
bool settle(void);
bool run_for(unsigned milliseconds);

// Whether a key that is tapped on it reaches the console, once.
bool types(struct gadget *keyboard);

#endif
