// USB keyboards, on every xHCI controller. docs/usb.md is the manual.
#ifndef DRIVERS_USB_USB_H
#define DRIVERS_USB_USB_H

#include "drivers/usb/bus.h"

// Takes every xHCI controller from the firmware, and serves each from a task of its own. It returns
// without waiting for any, and nothing is allocated or freed afterwards. Needs tasks and the clock.
void usb_start(void);
bool usb_is_started(void);

// Returns null if that controller is not Cairn's. Otherwise the bus stays as it is, and its
// keyboards wait, until `usb_unlock_bus`.
struct usb_bus *usb_lock_bus(const struct pci_device *controller);
void usb_unlock_bus(struct usb_bus *bus);

#endif
