// The steps of USB 2.0, section 9.1.2, in the order of xHCI 1.2, section 4.3.
#include "drivers/usb/enumerate.h"

#include "drivers/usb/hub.h"
#include "drivers/usb/keyboard.h"
#include "lib/bits.h"

#define RESET_POLL_MILLISECONDS 10 // a hub's reset takes 10 to 20, and a root port's 50
#define RESET_MILLISECONDS      1000
// USB asks for 10 ms after a reset and 2 after SET_ADDRESS. Many devices need more.
#define RESET_RECOVERY_MILLISECONDS      50
#define SLOW_RESET_RECOVERY_MILLISECONDS 200 // once both orders of addressing have failed
#define ADDRESS_RECOVERY_MILLISECONDS    10

#define ROUTE_BITS_PER_HUB 4
#define ROUTE_MOST_PORT    15 // stands for any higher one too

static const char device_descriptor[] = "device descriptor";

static bool reset_port(struct usb_device *device)
{
    struct xhci *xhci = device->xhci;
    struct usb_port_status status;
    hub_port_reset(device->hub, device->port);
    uint64_t deadline = xhci_deadline(RESET_MILLISECONDS);
    for (bool in_time = true; in_time;) {
        in_time = clock_microseconds() < deadline;
        xhci_sleep(xhci, RESET_POLL_MILLISECONDS);
        if (!hub_port_status(device->hub, device->port, &status))
            break;
        if (status.enabled && !status.resetting) {
            device->speed = status.speed;
            xhci_sleep(xhci, device->history.failures < 2 ? RESET_RECOVERY_MILLISECONDS
                                                          : SLOW_RESET_RECOVERY_MILLISECONDS);
            return true;
        }
    }
    return usb_device_check(device, "port reset", "the port does not become enabled");
}

// A slow device below a high-speed hub is reached through the TT of the nearest such hub.
static struct xhci_route route_to(const struct usb_device *device)
{
    const struct usb_device *hub = device->hub;
    if (device->depth == 1)
        return (struct xhci_route){.speed = device->speed, .root_port = device->port};
    struct xhci_route route = hub->slot->route;
    route.speed = device->speed;
    route.route_string |= (uint32_t)min_size(device->port, ROUTE_MOST_PORT)
                          << (ROUTE_BITS_PER_HUB * (hub->depth - 1));
    if (hub->speed == USB_HIGH_SPEED && device->speed < USB_HIGH_SPEED) {
        route.tt_hub = hub->slot;
        route.tt_port = device->port;
    }
    return route;
}

static bool get_descriptor(struct usb_device *device, const char *step,
                           enum usb_descriptor_type type, size_t size, struct xhci_reply *reply)
{
    struct usb_request request = {.type = USB_IN,
                                  .code = USB_GET_DESCRIPTOR,
                                  .value = (uint16_t)(type << 8),
                                  .length = (uint16_t)min_size(size, XHCI_DATA_SIZE)};
    return usb_device_request(device, step, request, reply);
}

// At full speed it may be less than this, but no packet of a longer guess is babble.
static uint16_t guess_packet_size(enum usb_speed speed)
{
    static const uint16_t sizes[USB_SPEEDS] = {8, 64, 64, 512};
    return sizes[speed];
}

static bool read_packet_size(struct usb_device *device, size_t asked, uint16_t *packet_size)
{
    struct xhci_reply reply;
    return get_descriptor(device, device_descriptor, USB_DEVICE_DESCRIPTOR, asked, &reply) &&
           usb_device_check(
               device, device_descriptor,
               usb_parse_packet_size(packet_size, device->speed, reply.bytes, reply.size));
}

static bool set_address(struct usb_device *device, uint16_t packet_size)
{
    if (!usb_device_check(device, "address", xhci_slot_address(device->slot, packet_size)))
        return false;
    xhci_sleep(device->xhci, ADDRESS_RECOVERY_MILLISECONDS);
    return true;
}

// The order of the specification.
static bool address_then_ask(struct usb_device *device)
{
    uint16_t guess = guess_packet_size(device->speed);
    uint16_t size;
    return set_address(device, guess) && read_packet_size(device, USB_DEVICE_PREFIX_SIZE, &size) &&
           (size == guess ||
            usb_device_check(device, "packet size", xhci_slot_set_packet_size(device->slot, size)));
}

// The order of Windows, which is the only one that some devices were tested with.
static bool ask_then_address(struct usb_device *device)
{
    uint16_t size = guess_packet_size(device->speed);
    return usb_device_check(device, "address", xhci_slot_open_unaddressed(device->slot, size)) &&
           read_packet_size(device, guess_packet_size(USB_FULL_SPEED), &size) &&
           reset_port(device) && set_address(device, size);
}

static bool give_address(struct usb_device *device)
{
    struct xhci_route route = route_to(device);
    if (!usb_device_check(device, "slot", xhci_slot_enable(device->xhci, &route, &device->slot)))
        return false;
    bool tries_other_order = device->history.failures % 2 == 1 && device->speed != USB_SUPER_SPEED;
    return tries_other_order ? ask_then_address(device) : address_then_ask(device);
}

static bool read_identity(struct usb_device *device)
{
    struct xhci_reply reply;
    return get_descriptor(device, device_descriptor, USB_DEVICE_DESCRIPTOR, USB_DEVICE_SIZE,
                          &reply) &&
           usb_device_check(device, device_descriptor,
                            usb_parse_device(&device->identity, reply.bytes, reply.size));
}

static bool read_configuration(struct usb_device *device)
{
    static const char step[] = "configuration descriptor";
    const enum usb_descriptor_type type = USB_CONFIGURATION_DESCRIPTOR;
    struct xhci_reply reply;
    uint16_t total;
    if (!get_descriptor(device, step, type, USB_CONFIGURATION_HEADER_SIZE, &reply) ||
        !usb_device_check(device, step,
                          usb_parse_configuration_size(&total, reply.bytes, reply.size)) ||
        !get_descriptor(device, step, type, total, &reply))
        return false;
    return usb_device_check(
        device, step,
        usb_parse_configuration(&device->configuration, device->speed, reply.bytes, reply.size));
}

// The controller comes first, since it may lack the bandwidth.
static bool configure(struct usb_device *device)
{
    const struct usb_configuration *chosen = &device->configuration;
    struct usb_request request = {.code = USB_SET_CONFIGURATION, .value = chosen->value};
    return usb_device_check(device, "endpoints",
                            xhci_slot_configure(device->slot, chosen->inputs, chosen->count)) &&
           usb_device_request(device, "configuration", request, NULL);
}

void usb_enumerate(struct usb_device *device)
{
    if (!reset_port(device) || !give_address(device) || !read_identity(device) ||
        !read_configuration(device))
        return;
    switch (device->configuration.function) {
    case USB_NO_FUNCTION:
        device->state = USB_IGNORED;
        break;
    case USB_KEYBOARD_FUNCTION:
        if (configure(device)) {
            usb_keyboard_start(device);
            device->state = USB_KEYBOARD;
        }
        break;
    case USB_HUB_FUNCTION:
        if (configure(device) && hub_start(device))
            device->state = USB_HUB;
        break;
    }
}
