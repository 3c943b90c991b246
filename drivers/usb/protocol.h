// What USB's layers share: speeds, requests, endpoints and the state of a port.
//
// A function of this driver that returns `const char *` gives null, or else what went wrong.
#ifndef DRIVERS_USB_PROTOCOL_H
#define DRIVERS_USB_PROTOCOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define USB_MAX_INPUTS 2 // interrupt endpoints that are used in one device

enum usb_speed {
    USB_LOW_SPEED,
    USB_FULL_SPEED,
    USB_HIGH_SPEED,
    USB_SUPER_SPEED, // 5 Gb/s and more
    USB_SPEEDS,
};

// A request's type is a sum of these. With none, it is a standard request to the device.
enum {
    USB_TO_INTERFACE = 0x01,
    USB_TO_PORT = 0x03,
    USB_CLASS = 0x20,
    USB_IN = 0x80,
};

enum {
    USB_GET_STATUS = 0,
    USB_CLEAR_FEATURE = 1,
    USB_SET_FEATURE = 3,
    USB_GET_DESCRIPTOR = 6,
    USB_SET_CONFIGURATION = 9,
};

// The setup packet of a control transfer (USB 2.0, section 9.3).
struct usb_request {
    uint8_t type, code;
    uint16_t value, index, length;
};

// An interrupt IN endpoint.
struct usb_endpoint {
    uint8_t number;   // 1 to 15
    uint8_t interval; // it is polled every 2^interval microframes of 125 us
    uint16_t packet_size;
};

struct usb_port_status {
    bool powered, over_current;
    bool connected, resetting, enabled;
    bool connection_changed; // since the status was last read
    enum usb_speed speed;    // if enabled
};

static inline uint16_t usb_read16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

#endif
