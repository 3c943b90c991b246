// The hub class: USB 2.0, section 11.24, and USB 3.2, section 10.16.
#include "drivers/usb/hub.h"

#include "lib/bits.h"

#define SET_HUB_DEPTH 12

// What the common systems ask for, and so what every hub has been tested with.
#define DESCRIPTOR_SIZE       15
#define SUPER_DESCRIPTOR_SIZE 12

#define LEAST_POWER_MILLISECONDS 100 // many hubs promise less than they need

enum feature {
    C_HUB_LOCAL_POWER = 0,
    C_HUB_OVER_CURRENT = 1,
    PORT_ENABLE = 1,
    PORT_RESET = 4,
    PORT_POWER = 8,
    C_PORT_CONNECTION = 16,
    C_PORT_ENABLE = 17,
    C_PORT_SUSPEND = 18,
    C_PORT_OVER_CURRENT = 19,
    C_PORT_RESET = 20,
    C_PORT_LINK_STATE = 25,
    C_PORT_CONFIG_ERROR = 26,
    BH_PORT_RESET = 28, // a warm reset
    C_BH_PORT_RESET = 29,
};

// A status is a word of these, and then a word of changes.
#define STATUS_SIZE         4
#define STATUS_CONNECTED    (1U << 0)
#define STATUS_ENABLED      (1U << 1)
#define STATUS_OVER_CURRENT (1U << 3)
#define STATUS_RESETTING    (1U << 4)
#define STATUS_POWER        (1U << 8)
#define STATUS_LOW_SPEED    (1U << 9)
#define STATUS_HIGH_SPEED   (1U << 10)
#define STATUS_SUPER_POWER  (1U << 9)

#define THE_HUB     0 // in place of a port's number
#define CHANGE_BITS 8
#define RESERVED    0xFF

// For each bit of the changes, the feature that clears it.
static const uint8_t hub_changes[CHANGE_BITS] = {
    C_HUB_LOCAL_POWER, C_HUB_OVER_CURRENT, RESERVED, RESERVED,
    RESERVED,          RESERVED,           RESERVED, RESERVED};
static const uint8_t port_changes[CHANGE_BITS] = {
    C_PORT_CONNECTION, C_PORT_ENABLE, C_PORT_SUSPEND, C_PORT_OVER_CURRENT,
    C_PORT_RESET,      RESERVED,      RESERVED,       RESERVED};
static const uint8_t super_port_changes[CHANGE_BITS] = {
    C_PORT_CONNECTION, RESERVED,        RESERVED,          C_PORT_OVER_CURRENT,
    C_PORT_RESET,      C_BH_PORT_RESET, C_PORT_LINK_STATE, C_PORT_CONFIG_ERROR};

static bool is_root(const struct usb_device *hub)
{
    return hub->hub == NULL;
}

static bool is_super(const struct usb_device *hub)
{
    return hub->speed == USB_SUPER_SPEED;
}

static struct usb_request request_to(unsigned port, uint8_t code, unsigned value)
{
    return (struct usb_request){.type = port == THE_HUB ? USB_CLASS : USB_CLASS | USB_TO_PORT,
                                .code = code,
                                .value = (uint16_t)value,
                                .index = (uint16_t)port};
}

static bool ask(struct usb_device *hub, const char *step, struct usb_request request,
                uint16_t length, struct xhci_reply *reply)
{
    request.type |= USB_IN;
    request.length = length;
    return usb_device_request(hub, step, request, reply);
}

// Some hubs refuse a feature that they lack, such as switched power. A dead one shows at the next
// request for a status.
static void change_feature(struct usb_device *hub, unsigned port, uint8_t code, unsigned feature)
{
    if (!hub->problem)
        xhci_control(hub->slot, request_to(port, code, feature), NULL, NULL);
}

// A change that is not cleared is told again and again.
static bool read_status(struct usb_device *hub, unsigned port, uint16_t *status, uint16_t *changes)
{
    static const char step[] = "hub status";
    struct xhci_reply reply;
    if (!ask(hub, step, request_to(port, USB_GET_STATUS, 0), STATUS_SIZE, &reply) ||
        !usb_device_check(hub, step, reply.size < STATUS_SIZE ? "it is short" : NULL))
        return false;
    *status = usb_read16(reply.bytes);
    *changes = usb_read16(reply.bytes + 2);

    const uint8_t *features = is_super(hub) ? super_port_changes : port_changes;
    if (port == THE_HUB)
        features = hub_changes;
    for (unsigned bit = 0; bit < CHANGE_BITS; bit++) {
        if ((*changes & 1U << bit) && features[bit] != RESERVED)
            change_feature(hub, port, USB_CLEAR_FEATURE, features[bit]);
    }
    return true;
}

static enum usb_speed speed_in(const struct usb_device *hub, uint16_t status)
{
    if (is_super(hub))
        return USB_SUPER_SPEED;
    if (status & STATUS_LOW_SPEED)
        return USB_LOW_SPEED;
    return status & STATUS_HIGH_SPEED ? USB_HIGH_SPEED : USB_FULL_SPEED;
}

bool hub_port_status(struct usb_device *hub, unsigned port, struct usb_port_status *status)
{
    if (is_root(hub)) {
        *status = xhci_port_status(hub->xhci, port);
        return !hub->xhci->failure;
    }
    uint16_t bits;
    uint16_t changes;
    if (!read_status(hub, port, &bits, &changes))
        return false;
    *status = (struct usb_port_status){
        .powered = bits & (is_super(hub) ? STATUS_SUPER_POWER : STATUS_POWER),
        .over_current = bits & STATUS_OVER_CURRENT,
        .connected = bits & STATUS_CONNECTED,
        .resetting = bits & STATUS_RESETTING,
        .enabled = bits & STATUS_ENABLED,
        .connection_changed = changes & STATUS_CONNECTED,
        .speed = speed_in(hub, bits),
    };
    return true;
}

void hub_port_power(struct usb_device *hub, unsigned port)
{
    if (is_root(hub))
        xhci_port_power(hub->xhci, port);
    else
        change_feature(hub, port, USB_SET_FEATURE, PORT_POWER);
}

// A SuperSpeed port enables itself. If it has not, its link is down and needs a warm reset.
void hub_port_reset(struct usb_device *hub, unsigned port)
{
    if (is_root(hub)) {
        xhci_port_reset(hub->xhci, port);
        return;
    }
    struct usb_port_status status;
    bool is_down = is_super(hub) && hub_port_status(hub, port, &status) && !status.enabled;
    change_feature(hub, port, USB_SET_FEATURE, is_down ? BH_PORT_RESET : PORT_RESET);
}

// A SuperSpeed packet goes to one port alone, so there is no need; and a disabled SuperSpeed port
// would not notice the next device.
void hub_port_disable(struct usb_device *hub, unsigned port)
{
    if (is_root(hub) && !hub->xhci->is_usb3_port[port])
        xhci_port_disable(hub->xhci, port);
    else if (!is_root(hub) && !is_super(hub))
        change_feature(hub, port, USB_CLEAR_FEATURE, PORT_ENABLE);
}

static bool read_shape(struct usb_device *hub, struct usb_hub_shape *shape)
{
    static const char step[] = "hub descriptor";
    unsigned type = is_super(hub) ? USB_SUPER_HUB_DESCRIPTOR : USB_HUB_DESCRIPTOR;
    struct xhci_reply reply;
    return ask(hub, step, request_to(THE_HUB, USB_GET_DESCRIPTOR, type << 8),
               is_super(hub) ? SUPER_DESCRIPTOR_SIZE : DESCRIPTOR_SIZE, &reply) &&
           usb_device_check(hub, step, usb_parse_hub(shape, hub->speed, reply.bytes, reply.size));
}

bool hub_start(struct usb_device *hub)
{
    struct usb_hub_shape shape;
    if (hub->depth > USB_MAX_HUB_DEPTH)
        return usb_device_check(hub, "hub", "USB allows only five in a row");
    if (!read_shape(hub, &shape) ||
        !usb_device_check(hub, "hub", xhci_slot_make_hub(hub->slot, shape)))
        return false;
    // A SuperSpeed hub must know which part of a route string is its own.
    if (is_super(hub) &&
        !usb_device_request(hub, "hub depth", request_to(THE_HUB, SET_HUB_DEPTH, hub->depth - 1U),
                            NULL))
        return false;

    hub->port_count = shape.ports;
    for (unsigned port = 1; port <= hub->port_count; port++)
        hub_port_power(hub, port);
    hub->due =
        xhci_deadline((uint32_t)max_size(shape.power_milliseconds, LEAST_POWER_MILLISECONDS));
    hub->needs_scan = true;
    xhci_pipe_start(hub->slot, 0);
    return true;
}

// A packet has a bit for the hub itself, and then one for each port that has changed.
bool hub_take_changes(struct usb_device *hub)
{
    if (is_root(hub))
        return true;
    if (clock_microseconds() < hub->due)
        return false;
    bool needs_scan = hub->needs_scan;
    bool is_about_hub = false;
    uint8_t packet[XHCI_PACKET_SIZE];
    for (size_t size; xhci_pipe_read(hub->slot, 0, packet, &size);) {
        needs_scan |= size > 0;
        is_about_hub |= size > 0 && (packet[0] & 1);
    }
    hub->needs_scan = false;
    usb_device_check(hub, "hub changes", xhci_pipe_problem(hub->slot, 0));

    uint16_t status;
    uint16_t changes;
    if (is_about_hub)
        read_status(hub, THE_HUB, &status, &changes);
    return needs_scan;
}
