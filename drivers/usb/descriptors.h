// Parses the descriptors that a device sends. The parsers trust none of the `size` bytes, and read
// no others.
#ifndef DRIVERS_USB_DESCRIPTORS_H
#define DRIVERS_USB_DESCRIPTORS_H

#include "drivers/usb/protocol.h"

enum usb_descriptor_type {
    USB_DEVICE_DESCRIPTOR = 1,
    USB_CONFIGURATION_DESCRIPTOR = 2,
    USB_INTERFACE_DESCRIPTOR = 4,
    USB_ENDPOINT_DESCRIPTOR = 5,
    USB_HUB_DESCRIPTOR = 0x29,
    USB_SUPER_HUB_DESCRIPTOR = 0x2A,
};

#define USB_DEVICE_PREFIX_SIZE        8 // fits any first packet, and ends with that packet's size
#define USB_DEVICE_SIZE               18
#define USB_CONFIGURATION_HEADER_SIZE 9

enum usb_function {
    USB_NO_FUNCTION, // none that Cairn drives
    USB_KEYBOARD_FUNCTION,
    USB_HUB_FUNCTION,
};

struct usb_identity {
    uint16_t vendor_id, product_id;
};

struct usb_configuration {
    uint8_t value;       // for SET_CONFIGURATION
    uint32_t class_code; // of the first interface: class, subclass and protocol, a byte each
    enum usb_function function;
    unsigned count; // of the interfaces with that function; a hub has one
    uint8_t interfaces[USB_MAX_INPUTS];
    struct usb_endpoint inputs[USB_MAX_INPUTS];
};

struct usb_hub_shape {
    uint8_t ports;
    uint8_t think_time; // of its transaction translator (TT), as the descriptor codes it
    uint16_t power_milliseconds;
};

// The packet size of endpoint 0, from the start of the device descriptor.
const char *usb_parse_packet_size(uint16_t *packet_size, enum usb_speed speed, const uint8_t *bytes,
                                  size_t size);
const char *usb_parse_device(struct usb_identity *identity, const uint8_t *bytes, size_t size);

// The size of a whole configuration, from its header.
const char *usb_parse_configuration_size(uint16_t *total, const uint8_t *bytes, size_t size);
// Finds the boot keyboards or the hub. Many devices have flaws in parts that these do not need, so
// damage after one of them is no error. Nor is a configuration that `size` cuts short.
const char *usb_parse_configuration(struct usb_configuration *configuration, enum usb_speed speed,
                                    const uint8_t *bytes, size_t size);

const char *usb_parse_hub(struct usb_hub_shape *shape, enum usb_speed speed, const uint8_t *bytes,
                          size_t size);

#endif
