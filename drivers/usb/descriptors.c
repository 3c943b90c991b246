// The layouts are those of USB 2.0, sections 9.6 and 11.23, and USB 3.2, sections 9.6 and 10.15.
#include "drivers/usb/descriptors.h"

#include "lib/bits.h"

// Offsets and sizes.
enum {
    LENGTH = 0,
    TYPE = 1,
    HEADER_SIZE = 2,

    DEVICE_PACKET_SIZE = 7,
    DEVICE_VENDOR = 8,
    DEVICE_PRODUCT = 10,

    CONFIGURATION_TOTAL = 2,
    CONFIGURATION_VALUE = 5,

    INTERFACE_NUMBER = 2,
    INTERFACE_ALTERNATE = 3,
    INTERFACE_CLASS = 5,
    INTERFACE_SIZE = 9,

    ENDPOINT_ADDRESS = 2,
    ENDPOINT_ATTRIBUTES = 3,
    ENDPOINT_PACKET_SIZE = 4,
    ENDPOINT_INTERVAL = 6,
    ENDPOINT_SIZE = 7,

    HUB_PORTS = 2,
    HUB_CHARACTERISTICS = 3,
    HUB_POWER_TIME = 5, // in units of 2 ms
    HUB_SIZE = 7,
};

#define CLASS_HUB          0x09U
#define CODE_BOOT_KEYBOARD 0x030101U // HID, boot interface, keyboard

#define ADDRESS_NUMBER       0x0FU
#define ATTRIBUTES_KIND      0x03U
#define ATTRIBUTES_INTERRUPT 0x03U
#define PACKET_SIZE_BYTES    0x7FFU

#define MICROFRAMES_PER_FRAME 8U
#define MOST_FAST_INTERVAL    16U
#define MOST_SUPER_HUB_PORTS  15

static bool starts_as(enum usb_descriptor_type type, size_t least, const uint8_t *bytes,
                      size_t size)
{
    return size >= least && bytes[LENGTH] >= least && bytes[TYPE] == type;
}

const char *usb_parse_packet_size(uint16_t *packet_size, enum usb_speed speed, const uint8_t *bytes,
                                  size_t size)
{
    if (!starts_as(USB_DEVICE_DESCRIPTOR, USB_DEVICE_PREFIX_SIZE, bytes, size))
        return "it is short, or of another type";
    uint16_t claimed = bytes[DEVICE_PACKET_SIZE];
    if (speed == USB_LOW_SPEED || speed == USB_SUPER_SPEED) // each allows one size alone
        *packet_size = speed == USB_LOW_SPEED ? 8 : 512;
    else if (claimed >= 8 && claimed <= 64 && is_power_of_two(claimed))
        *packet_size = claimed;
    else
        return "its packet size is not 8, 16, 32 or 64";
    return NULL;
}

const char *usb_parse_device(struct usb_identity *identity, const uint8_t *bytes, size_t size)
{
    if (!starts_as(USB_DEVICE_DESCRIPTOR, USB_DEVICE_SIZE, bytes, size))
        return "it is short, or of another type";
    identity->vendor_id = usb_read16(bytes + DEVICE_VENDOR);
    identity->product_id = usb_read16(bytes + DEVICE_PRODUCT);
    return NULL;
}

const char *usb_parse_configuration_size(uint16_t *total, const uint8_t *bytes, size_t size)
{
    if (!starts_as(USB_CONFIGURATION_DESCRIPTOR, USB_CONFIGURATION_HEADER_SIZE, bytes, size))
        return "it is short, or of another type";
    *total = usb_read16(bytes + CONFIGURATION_TOTAL);
    return *total < bytes[LENGTH] ? "its total length is less than its header" : NULL;
}

// A slow device counts its interval in milliseconds, and a fast one gives an exponent. Values out
// of range are common, and are brought into it.
static uint8_t decode_interval(enum usb_speed speed, uint8_t field)
{
    size_t interval = max_size(field, 1);
    if (speed >= USB_HIGH_SPEED)
        return (uint8_t)(min_size(interval, MOST_FAST_INTERVAL) - 1);
    return (uint8_t)highest_bit((uint32_t)interval * MICROFRAMES_PER_FRAME);
}

// Returns false unless it is a usable interrupt IN endpoint.
static bool read_input(struct usb_endpoint *input, enum usb_speed speed, const uint8_t *endpoint)
{
    static const uint16_t largest_packet[USB_SPEEDS] = {8, 64, 1024, 1024};
    size_t packet_size = usb_read16(endpoint + ENDPOINT_PACKET_SIZE) & PACKET_SIZE_BYTES;
    *input = (struct usb_endpoint){
        .number = endpoint[ENDPOINT_ADDRESS] & ADDRESS_NUMBER,
        .interval = decode_interval(speed, endpoint[ENDPOINT_INTERVAL]),
        .packet_size = (uint16_t)min_size(packet_size, largest_packet[speed]),
    };
    return (endpoint[ENDPOINT_ADDRESS] & USB_IN) && input->number != 0 && packet_size != 0 &&
           (endpoint[ENDPOINT_ATTRIBUTES] & ATTRIBUTES_KIND) == ATTRIBUTES_INTERRUPT;
}

static uint32_t class_code_of(const uint8_t *interface)
{
    const uint8_t *code = interface + INTERFACE_CLASS;
    return (uint32_t)(code[0] << 16 | code[1] << 8 | code[2]);
}

// SET_CONFIGURATION selects alternate setting 0, so no other counts.
static enum usb_function function_of(const uint8_t *interface)
{
    if (interface[INTERFACE_ALTERNATE] != 0)
        return USB_NO_FUNCTION;
    if (interface[INTERFACE_CLASS] == CLASS_HUB)
        return USB_HUB_FUNCTION;
    return class_code_of(interface) == CODE_BOOT_KEYBOARD ? USB_KEYBOARD_FUNCTION : USB_NO_FUNCTION;
}

static bool may_add(const struct usb_configuration *found, const uint8_t *interface,
                    const struct usb_endpoint *input)
{
    for (unsigned i = 0; i < found->count; i++) {
        if (found->interfaces[i] == interface[INTERFACE_NUMBER] ||
            found->inputs[i].number == input->number)
            return false;
    }
    return found->count == 0 ||
           (found->count < USB_MAX_INPUTS && found->function == USB_KEYBOARD_FUNCTION &&
            function_of(interface) == USB_KEYBOARD_FUNCTION);
}

static void add_endpoint(struct usb_configuration *found, enum usb_speed speed,
                         const uint8_t *interface, const uint8_t *endpoint)
{
    struct usb_endpoint input;
    if (function_of(interface) == USB_NO_FUNCTION || !read_input(&input, speed, endpoint) ||
        !may_add(found, interface, &input))
        return;
    found->function = function_of(interface);
    found->interfaces[found->count] = interface[INTERFACE_NUMBER];
    found->inputs[found->count++] = input;
}

// Returns what would be wrong if nothing was found.
static const char *walk(struct usb_configuration *found, enum usb_speed speed, const uint8_t *bytes,
                        size_t size, size_t total)
{
    const char *problem = "it has no interface";
    const uint8_t *interface = NULL;
    for (size_t at = bytes[LENGTH]; at + HEADER_SIZE <= size; at += bytes[at + LENGTH]) {
        const uint8_t *part = bytes + at;
        if (part[LENGTH] < HEADER_SIZE || at + part[LENGTH] > total)
            return "a part has a wrong length";
        if (at + part[LENGTH] > size)
            break;
        if (part[TYPE] == USB_INTERFACE_DESCRIPTOR) {
            if (part[LENGTH] < INTERFACE_SIZE)
                return "an interface is cut short";
            if (!interface) {
                found->class_code = class_code_of(part);
                problem = NULL;
            }
            interface = part;
            if (function_of(interface) != USB_NO_FUNCTION)
                problem = "it has no interrupt IN endpoint";
        } else if (interface &&
                   starts_as(USB_ENDPOINT_DESCRIPTOR, ENDPOINT_SIZE, part, size - at)) {
            add_endpoint(found, speed, interface, part);
        }
    }
    return problem;
}

const char *usb_parse_configuration(struct usb_configuration *configuration, enum usb_speed speed,
                                    const uint8_t *bytes, size_t size)
{
    *configuration = (struct usb_configuration){0};
    uint16_t total;
    const char *problem = usb_parse_configuration_size(&total, bytes, size);
    if (problem)
        return problem;
    configuration->value = bytes[CONFIGURATION_VALUE];
    problem = walk(configuration, speed, bytes, min_size(size, total), total);
    return configuration->count > 0 ? NULL : problem;
}

const char *usb_parse_hub(struct usb_hub_shape *shape, enum usb_speed speed, const uint8_t *bytes,
                          size_t size)
{
    bool is_super = speed == USB_SUPER_SPEED;
    if (!starts_as(is_super ? USB_SUPER_HUB_DESCRIPTOR : USB_HUB_DESCRIPTOR, HUB_SIZE, bytes, size))
        return "it is short, or of another type";
    if (bytes[HUB_PORTS] == 0 || (is_super && bytes[HUB_PORTS] > MOST_SUPER_HUB_PORTS))
        return "it has no ports, or too many";
    *shape = (struct usb_hub_shape){
        .ports = bytes[HUB_PORTS],
        .think_time = speed == USB_HIGH_SPEED ? bytes[HUB_CHARACTERISTICS] >> 5 & 3 : 0,
        .power_milliseconds = (uint16_t)(2 * bytes[HUB_POWER_TIME]),
    };
    return NULL;
}
