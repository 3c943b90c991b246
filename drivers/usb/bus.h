// One controller and the devices below it, as they come and go.
#ifndef DRIVERS_USB_BUS_H
#define DRIVERS_USB_BUS_H

#include "drivers/usb/device.h"

#define USB_MAX_DEVICES 128 // with the root hub

// A controller that fails prints one line, and so does a port whose device keeps failing.
struct usb_bus {
    struct xhci xhci;
    struct usb_device devices[USB_MAX_DEVICES]; // the root hub is first
    struct usb_device *end;                     // no record from here on has been used
    bool has_overflowed;
};

// `bus` is zeroed. This does all the allocating, and does not wait. Returns false after a failure.
bool usb_bus_open(struct usb_bus *bus, const struct pci_device *controller);

// The rest is for the one task that serves the bus. These two return false once the controller has
// failed. The first may be called again, in whatever state, to begin afresh.
bool usb_bus_start(struct usb_bus *bus);
// Types what has arrived, looks at the ports, and enumerates one device at most. Call it every few
// milliseconds.
bool usb_bus_step(struct usb_bus *bus);

// Whether no device is expected to show up soon.
bool usb_bus_is_settled(const struct usb_bus *bus);

// Returns null if the port has no record.
struct usb_device *usb_bus_device_at(struct usb_bus *bus, const struct usb_device *hub,
                                     unsigned port);

#endif
