// What is known of the device in one port. Devices form a tree, whose root is the controller's own
// hub.
#ifndef DRIVERS_USB_DEVICE_H
#define DRIVERS_USB_DEVICE_H

#include "drivers/usb/hid.h"
#include "drivers/usb/xhci/xhci.h"

#define USB_MAX_HUB_DEPTH 5
#define USB_PATH_SIZE     sizeof("255.255.255.255.255.255")

enum usb_state {
    USB_ABSENT,  // the record is free
    USB_WAITING, // plugged in, and to be enumerated when it is due
    USB_HUB,
    USB_KEYBOARD,
    USB_IGNORED, // of another kind: its descriptors were read, and nothing more
    USB_FAILED,
    USB_UNPLUGGED, // the record stays for its history
};

// Of a port, since a device last worked well in it.
struct usb_history {
    unsigned failures;
    bool was_reported;
};

struct usb_device {
    enum usb_state state;
    struct xhci *xhci;
    struct usb_device *hub; // null for the root hub
    uint8_t port;           // of that hub, from 1
    uint8_t depth;          // 0 for the root hub, and 1 in its ports
    uint64_t due;           // when it may be, or was, enumerated; when a hub's ports have power
    struct usb_history history;
    unsigned tries_left;
    bool has_worked; // since it was plugged in

    // The step that has failed, and why. Both are null while all is well.
    const char *failed_step, *problem;

    enum usb_speed speed;
    struct usb_identity identity; // zeros until it has been read
    struct usb_configuration configuration;
    struct xhci_slot *slot; // only hubs and keyboards keep one

    unsigned port_count;
    bool needs_scan; // a hub's ports need a look

    struct hid_keyboard keyboards[USB_MAX_INPUTS];
    bool caps_lock_is_lit;
};

// Returns true if `problem` is null. Otherwise it notes the failure, unless there is one already.
bool usb_device_check(struct usb_device *device, const char *step, const char *problem);

// A request that must succeed, as a step of that name. `reply` may be null. Once a step has failed,
// nothing more is sent.
bool usb_device_request(struct usb_device *device, const char *step, struct usb_request request,
                        struct xhci_reply *reply);

// The ports that lead to it, such as "5.2". Returns `path`.
const char *usb_device_path(const struct usb_device *device, char path[USB_PATH_SIZE]);

#endif
