// The devices' descriptors, their answers to requests, and the states of a port.
#include "tests/host/usb/gadget.h"

#include "lib/bits.h"

#define HUB_POWER_MILLISECONDS 200
#define REQUEST(type, code)    ((type) << 8 | (code))

static struct gadget gadgets[160];
static size_t gadget_count;

void gadgets_start(void)
{
    gadget_count = 0;
}

static void append(struct gadget *gadget, const uint8_t *descriptor)
{
    memcpy(gadget->configuration + gadget->configuration_size, descriptor, descriptor[0]);
    gadget->configuration_size += descriptor[0];
    gadget->configuration[2] = (uint8_t)gadget->configuration_size;
}

uint8_t gadget_report_packet_size(const struct gadget *gadget)
{
    return gadget->speed == USB_LOW_SPEED ? 8 : 16;
}

static void add_interface(struct gadget *gadget, uint8_t number, uint32_t code)
{
    uint8_t class = (uint8_t)(code >> 16);
    uint8_t interval = gadget->speed >= USB_HIGH_SPEED ? 4 : 10;
    append(gadget, (uint8_t[]){9, 4, number, 0, 1, class, (uint8_t)(code >> 8), (uint8_t)code, 0});
    if (class == 3)
        append(gadget, (uint8_t[]){9, 0x21, 0x11, 1, 0, 1, 0x22, 63, 0});
    append(gadget, (uint8_t[]){7, 5, 0x81 + number, class == 8 ? 2 : 3,
                               gadget_report_packet_size(gadget), 0, interval});
    if (gadget->speed == USB_SUPER_SPEED)
        append(gadget, (uint8_t[]){6, 0x30, 0, 0, 8, 0});
}

struct gadget *gadget_create(enum usb_speed speed, uint8_t packet_size, const uint32_t *classes)
{
    EXPECT(gadget_count < ARRAY_SIZE(gadgets));
    struct gadget *gadget = &gadgets[gadget_count++];
    *gadget = (struct gadget){
        .speed = speed,
        .device = {18, 1, 0, 2, 0, 0, 0, packet_size, 0x34, 0x12, 0x78, 0x56, 0, 1, 0, 0, 0, 1},
    };
    append(gadget, (uint8_t[]){9, 2, 0, 0, 1, 7, 0, 0x80, 50});
    for (uint8_t number = 0; classes[number] != 0; number++)
        add_interface(gadget, number, classes[number]);
    return gadget;
}

static struct gadget *create_simple(enum usb_speed speed, uint32_t class_code)
{
    static const uint8_t packet_sizes[USB_SPEEDS] = {8, 8, 64, 9};
    return gadget_create(speed, packet_sizes[speed], (uint32_t[]){class_code, 0});
}

struct gadget *gadget_keyboard(enum usb_speed speed)
{
    return create_simple(speed, 0x030101);
}

struct gadget *gadget_storage(enum usb_speed speed)
{
    return create_simple(speed, 0x080650);
}

struct gadget *gadget_hub(enum usb_speed speed)
{
    struct gadget *hub = create_simple(speed, 0x090000);
    hub->is_hub = true;
    for (size_t i = 1; i <= HUB_PORTS; i++)
        hub->ports[i].is_super = speed == USB_SUPER_SPEED;
    return hub;
}

void gadget_report(struct gadget *keyboard, uint8_t usage)
{
    uint8_t *report = keyboard->reports[keyboard->reports_queued++ % ARRAY_SIZE(keyboard->reports)];
    memcpy(report, (uint8_t[8]){[2] = usage}, 8);
}

void gadget_tap(struct gadget *keyboard, uint8_t usage)
{
    gadget_report(keyboard, usage);
    gadget_report(keyboard, 0);
}

uint16_t gadget_packet_size(const struct gadget *gadget)
{
    return gadget->speed == USB_SUPER_SPEED ? 512 : gadget->device[7];
}

static void reset_gadget(struct gadget *gadget)
{
    gadget->address = gadget->leds = 0;
    gadget->is_configured = false;
    gadget->depth = -1;
    gadget->deaf_until = machine.now + 10 * MILLISECOND;
    memset(gadget->in_boot_protocol, 0, sizeof(gadget->in_boot_protocol));
    for (struct port *port = gadget->ports; port <= gadget->ports + HUB_PORTS; port++)
        *port = (struct port){
            .gadget = port->gadget, .is_super = port->is_super, .link_is_down = port->link_is_down};
}

static void set_connected(struct port *port, bool connected)
{
    if (port->connected == connected)
        return;
    port->connected = connected;
    port->connection_changed = true;
    port->connected_at = machine.now;
    port->enabled = connected && port->is_super && !port->link_is_down;
    port->reset_ends_at = 0;
    if (connected)
        reset_gadget(port->gadget);
}

// NOLINTNEXTLINE(misc-no-recursion): hubs form a tree
void port_run(struct port *port)
{
    port->powered &= !port->over_current;
    set_connected(port, port->gadget && port->powered && machine.now >= port->power_good_at);
    if (!port->gadget)
        return;
    if (port->reset_ends_at != 0 && machine.now >= port->reset_ends_at) {
        port->reset_ends_at = 0;
        port->enabled = port->reset_changed = true;
        reset_gadget(port->gadget);
    }
    for (size_t i = 1; port->gadget->is_hub && i <= HUB_PORTS; i++)
        port_run(&port->gadget->ports[i]);
}

void port_power(struct port *port, uint64_t delay)
{
    if (!port->powered)
        port->power_good_at = machine.now + delay;
    port->powered = true;
}

void port_reset(struct port *port, uint64_t duration, bool is_warm)
{
    port->link_is_down &= !is_warm;
    if (!port->connected || port->link_is_down)
        return;
    DEMAND(port->connection_changed || machine.now >= port->connected_at + 100 * MILLISECOND,
           "a connection has 100 ms to settle before its reset");
    port->enabled = false;
    port->reset_ends_at = machine.now + duration;
    port->gadget->resets++;
}

void port_plug(struct port *port, struct gadget *gadget)
{
    set_connected(port, false);
    port->gadget = gadget;
}

// NOLINTNEXTLINE(misc-no-recursion): hubs form a tree
unsigned port_count_address(const struct port *port, unsigned address)
{
    if (!port->enabled)
        return 0;
    unsigned count = port->gadget->address == address;
    for (size_t i = 1; port->gadget->is_hub && i <= HUB_PORTS; i++)
        count += port_count_address(&port->gadget->ports[i], address);
    return count;
}

static enum answer reply(const void *bytes, size_t length, uint8_t *data, size_t *size)
{
    *size = min_size(*size, length);
    memcpy(data, bytes, *size);
    return ANSWER_DONE;
}

static uint16_t changes_of(const struct port *port)
{
    return (uint16_t)(port->connection_changed | port->over_current_changed << 3 |
                      port->reset_changed << 4);
}

static uint16_t status_of(const struct port *port)
{
    int status = port->connected | port->enabled << 1 | port->over_current << 3 |
                 (port->reset_ends_at != 0) << 4 | port->powered << (port->is_super ? 9 : 8);
    if (port->enabled && !port->is_super)
        status |= (port->gadget->speed == USB_LOW_SPEED) << 9 |
                  (port->gadget->speed == USB_HIGH_SPEED) << 10;
    return (uint16_t)status;
}

static void disable(struct port *port)
{
    port->enabled = false;
    if (port->gadget && port->gadget->faults.reconnects)
        set_connected(port, false);
}

static enum answer change_port(struct port *port, bool sets, unsigned feature)
{
    if (sets && feature == 8)
        port_power(port, HUB_POWER_MILLISECONDS * MILLISECOND);
    else if (sets && (feature == 4 || (feature == 28 && port->is_super)))
        port_reset(port, 20 * MILLISECOND, feature == 28);
    else if (!sets && feature == 1 && !port->is_super)
        disable(port);
    else if (!sets && feature == 16)
        port->connection_changed = false;
    else if (!sets && feature == 19)
        port->over_current_changed = false;
    else if (!sets && feature == 20)
        port->reset_changed = false;
    else
        test_fail(__FILE__, __LINE__, "this port has no feature %u", feature);
    return ANSWER_DONE;
}

static enum answer answer_as_hub(struct gadget *hub, struct usb_request request, uint8_t *data,
                                 size_t *size)
{
    bool is_super = hub->speed == USB_SUPER_SPEED;
    const uint8_t descriptor[] = {
        9, is_super ? 0x2A : 0x29, HUB_PORTS, 0x49, 0, HUB_POWER_MILLISECONDS / 2, 0, 0, 0xFF};
    DEMAND((request.type & 3) != 3 || (request.index >= 1 && request.index <= HUB_PORTS),
           "a request names a port that the hub has");
    struct port *port = &hub->ports[request.index % (HUB_PORTS + 1)];
    switch (REQUEST(request.type, request.code)) {
    case REQUEST(0xA0, 6):
        return request.value == descriptor[1] << 8 ? reply(descriptor, 9, data, size)
                                                   : ANSWER_STALL;
    case REQUEST(0x20, 12):
        DEMAND(is_super, "only a SuperSpeed hub is told its depth");
        hub->depth = request.value;
        return ANSWER_DONE;
    case REQUEST(0xA0, 0):
        return reply((uint16_t[]){0, hub->power_source_changed}, 4, data, size);
    case REQUEST(0x20, 1):
        hub->power_source_changed &= request.value != 0;
        return ANSWER_DONE;
    case REQUEST(0xA3, 0):
        return reply((uint16_t[]){status_of(port), changes_of(port)}, 4, data, size);
    case REQUEST(0x23, 1):
    case REQUEST(0x23, 3):
        return change_port(port, request.code == 3, request.value);
    case REQUEST(0x23, 8):
        if ((request.value >> 4 & 0x7FU) == hub->busy_tt_address)
            hub->busy_tt_address = 0;
        return ANSWER_DONE;
    default:
        return ANSWER_STALL;
    }
}

static enum answer answer_as_keyboard(struct gadget *keyboard, struct usb_request request,
                                      const uint8_t *data)
{
    DEMAND(request.type == 0x21 && request.index < 4, "a class request goes to an interface");
    if (request.code == 0x0B)
        keyboard->in_boot_protocol[request.index] = request.value == 0;
    if (request.code == 0x09 && request.value == 0x200 && request.length == 1)
        keyboard->leds = data[0];
    return keyboard->faults.stalls_class_requests ? ANSWER_STALL : ANSWER_DONE;
}

static enum answer take_address(struct gadget *gadget, unsigned address)
{
    if (gadget->faults.ignores_address)
        return ANSWER_NAK;
    if (gadget->faults.needs_windows_order && !gadget->was_read_at_address_0)
        return ANSWER_NONE;
    gadget->address = address;
    gadget->deaf_until = machine.now + 2 * MILLISECOND;
    return ANSWER_DONE;
}

enum answer gadget_control(struct gadget *gadget, struct usb_request request, uint8_t *data,
                           size_t *size)
{
    DEMAND(machine.now >= gadget->deaf_until,
           "a device has 10 ms after a reset, 2 after an address");
    if (REQUEST(request.type, request.code) == REQUEST(0, 5))
        return take_address(gadget, request.value);
    if (gadget->faults.ignores_requests)
        return ANSWER_NAK;
    if (REQUEST(request.type, request.code) == REQUEST(0x80, 6)) {
        gadget->was_read_at_address_0 |= gadget->address == 0;
        DEMAND(request.value == 0x100 || request.value == 0x200, "no string is asked for");
        return request.value == 0x100
                   ? reply(gadget->device, sizeof(gadget->device), data, size)
                   : reply(gadget->configuration, gadget->configuration_size, data, size);
    }
    if (REQUEST(request.type, request.code) == REQUEST(0, 9)) {
        gadget->was_ever_configured = true;
        gadget->is_configured = request.value == gadget->configuration[5];
        return gadget->is_configured ? ANSWER_DONE : ANSWER_STALL;
    }
    DEMAND(gadget->is_configured, "a class request follows SET_CONFIGURATION");
    return gadget->is_hub ? answer_as_hub(gadget, request, data, size)
                          : answer_as_keyboard(gadget, request, data);
}

enum answer gadget_interrupt_in(struct gadget *gadget, unsigned endpoint, uint8_t *data,
                                size_t *size)
{
    DEMAND(gadget->is_configured, "an endpoint is polled after SET_CONFIGURATION");
    if (gadget->is_hub) {
        uint16_t changed = gadget->power_source_changed;
        for (size_t i = 1; i <= HUB_PORTS; i++)
            changed |= (uint16_t)((changes_of(&gadget->ports[i]) != 0) << i);
        return changed == 0 ? ANSWER_NAK : reply(&changed, 2, data, size);
    }
    if (endpoint != gadget->report_interface + 1 || gadget->reports_sent == gadget->reports_queued)
        return ANSWER_NAK;
    DEMAND(gadget->in_boot_protocol[gadget->report_interface], "a reset ends the boot protocol");
    if (gadget->faults.breaks_reports) {
        gadget->faults.breaks_reports = false;
        return ANSWER_NONE;
    }
    const uint8_t *report = gadget->reports[gadget->reports_sent++ % ARRAY_SIZE(gadget->reports)];
    return *size < 8 ? ANSWER_BABBLE : reply(report, 8, data, size);
}
