// The ports of a hub, which may be the root hub. A request that fails marks the hub as failed.
#ifndef DRIVERS_USB_HUB_H
#define DRIVERS_USB_HUB_H

#include "drivers/usb/device.h"

// For a hub that has just been configured: powers its ports and listens for their changes.
bool hub_start(struct usb_device *hub);

// Whether the ports need a look: the hub has told of a change, or is new, or is the root hub.
bool hub_take_changes(struct usb_device *hub);

// Acknowledges the port's changes. Returns false if the hub does not answer.
bool hub_port_status(struct usb_device *hub, unsigned port, struct usb_port_status *status);
void hub_port_power(struct usb_device *hub, unsigned port);
// Starts a reset, at whose end the port is enabled.
void hub_port_reset(struct usb_device *hub, unsigned port);
// Cuts the device off, so that it does not answer to an address that another is given.
void hub_port_disable(struct usb_device *hub, unsigned port);

#endif
