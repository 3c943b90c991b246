// Keeps the tree of devices in step with the ports. Whatever goes wrong with a device, the cure is
// the same: it is reset and enumerated again.
#include "drivers/usb/bus.h"

#include "drivers/pci/pci.h"
#include "drivers/usb/enumerate.h"
#include "drivers/usb/hub.h"
#include "drivers/usb/keyboard.h"

#define DEBOUNCE_MILLISECONDS 100  // USB 2.0, section 7.1.7.3
#define TRIES                 4    // for each connection
#define RETRY_MILLISECONDS    2000 // between further tries of a device that has worked
// A device that fails after working for so long starts a new count.
#define HEALTHY_MICROSECONDS 10000000
// How long a device may take to connect once its port has power.
#define SETTLE_MICROSECONDS 300000

static bool is_alive(const struct usb_bus *bus)
{
    const struct xhci *xhci = &bus->xhci;
    if (xhci->failure)
        kprintf("usb: giving up on the controller at " PCI_LOCATION_FORMAT ": %s\n",
                PCI_LOCATION(&xhci->pci), xhci->failure);
    return !xhci->failure;
}

static void serve_keyboards(void *context, uint64_t now)
{
    struct usb_bus *bus = context;
    for (struct usb_device *device = bus->devices; device < bus->end; device++) {
        if (device->state == USB_KEYBOARD && !bus->xhci.failure)
            usb_keyboard_serve(device, now);
    }
}

struct usb_device *usb_bus_device_at(struct usb_bus *bus, const struct usb_device *hub,
                                     unsigned port)
{
    for (struct usb_device *device = bus->devices; device < bus->end; device++) {
        if (device->hub == hub && device->port == port)
            return device;
    }
    return NULL;
}

// Returns null if there is no free record.
static struct usb_device *add_device(struct usb_bus *bus, struct usb_device *hub, unsigned port)
{
    struct usb_device *device = bus->devices;
    while (device < bus->end && device->state != USB_ABSENT)
        device++;
    if (device == bus->devices + USB_MAX_DEVICES) {
        if (!bus->has_overflowed)
            kprintf("usb: the controller at " PCI_LOCATION_FORMAT " has more than %d devices\n",
                    PCI_LOCATION(&bus->xhci.pci), USB_MAX_DEVICES - 1);
        bus->has_overflowed = true;
        return NULL;
    }
    if (device == bus->end)
        bus->end++;
    *device = (struct usb_device){.state = USB_UNPLUGGED,
                                  .xhci = &bus->xhci,
                                  .hub = hub,
                                  .port = (uint8_t)port,
                                  .depth = (uint8_t)(hub->depth + 1)};
    return device;
}

static void release_slot(struct usb_device *device, enum usb_state new_state)
{
    device->state = new_state; // first, since keyboards are served while the controller works
    if (device->slot)
        xhci_slot_disable(device->slot);
    device->slot = NULL;
}

static void remove_leaf(struct usb_device *device)
{
    release_slot(device, USB_ABSENT);
    *device = (struct usb_device){0};
}

static bool is_below(const struct usb_device *device, const struct usb_device *hub)
{
    do
        device = device->hub;
    while (device && device != hub);
    return device != NULL;
}

static void remove_all_below(struct usb_bus *bus, const struct usb_device *hub)
{
    for (unsigned depth = USB_MAX_HUB_DEPTH + 1; depth > hub->depth; depth--) {
        for (struct usb_device *device = bus->devices; device < bus->end; device++) {
            if (device->depth == depth && is_below(device, hub))
                remove_leaf(device);
        }
    }
}

static void clear_history_if_healthy(struct usb_device *device)
{
    if (device->slot && device->state != USB_WAITING &&
        clock_microseconds() >= device->due + HEALTHY_MICROSECONDS)
        device->history = (struct usb_history){0};
}

// The record of a port with failures stays. Some bad devices connect anew after each, and would
// else start their count afresh for ever.
static void unplug(struct usb_bus *bus, struct usb_device *device)
{
    clear_history_if_healthy(device);
    remove_all_below(bus, device);
    if (device->history.failures == 0)
        remove_leaf(device);
    else
        release_slot(device, USB_UNPLUGGED);
}

static void plug(struct usb_device *device)
{
    device->state = USB_WAITING;
    device->due = xhci_deadline(DEBOUNCE_MILLISECONDS);
    device->tries_left = TRIES;
    device->has_worked = false;
    device->identity = (struct usb_identity){0};
}

static void look_at_port(struct usb_bus *bus, struct usb_device *hub, unsigned port)
{
    struct usb_port_status status;
    if (!hub_port_status(hub, port, &status))
        return;
    struct usb_device *device = usb_bus_device_at(bus, hub, port);
    bool has_left = status.connection_changed || !status.connected;
    if (device && device->state != USB_UNPLUGGED && has_left) {
        unplug(bus, device);
        device = usb_bus_device_at(bus, hub, port);
    }
    if (!device && status.connected)
        device = add_device(bus, hub, port);
    if (device && device->state == USB_UNPLUGGED && status.connected)
        plug(device);
    if (device && device->slot && !status.enabled)
        usb_device_check(device, "port", "the hub has disabled it");
    // Power is off on some ports after a reset, and on any after an over-current.
    if (!status.powered && !status.over_current)
        hub_port_power(hub, port);
}

static void look_at_hub(struct usb_bus *bus, struct usb_device *hub)
{
    if (!hub_take_changes(hub))
        return;
    for (unsigned port = 1; port <= hub->port_count; port++)
        look_at_port(bus, hub, port);
}

static void cut_off(struct usb_device *device, enum usb_state new_state)
{
    release_slot(device, new_state);
    hub_port_disable(device->hub, device->port);
}

static void schedule_retry(struct usb_bus *bus, struct usb_device *device)
{
    clear_history_if_healthy(device);
    device->history.failures++;
    remove_all_below(bus, device);
    cut_off(device, USB_WAITING);
    device->due = xhci_deadline(DEBOUNCE_MILLISECONDS);
}

static void report_once(struct usb_device *device)
{
    char path[USB_PATH_SIZE];
    if (!device->history.was_reported)
        kprintf("usb: port %s at " PCI_LOCATION_FORMAT " keeps failing: %s: %s\n",
                usb_device_path(device, path), PCI_LOCATION(&device->xhci->pci),
                device->failed_step, device->problem);
    device->history.was_reported = true;
}

static void enumerate(struct usb_bus *bus, struct usb_device *device)
{
    device->state = USB_WAITING;
    device->failed_step = device->problem = NULL;
    usb_enumerate(device);
    if (device->problem) {
        schedule_retry(bus, device);
    } else if (device->state == USB_IGNORED) {
        device->history = (struct usb_history){0};
        cut_off(device, USB_IGNORED);
    } else {
        device->has_worked = true;
        device->tries_left = TRIES;
    }
}

// A keyboard that has worked is never given up, since it may be built in.
static bool is_due(const struct usb_device *device)
{
    return (device->state == USB_WAITING || (device->state == USB_FAILED && device->has_worked)) &&
           !device->hub->problem && !device->xhci->failure && clock_microseconds() >= device->due;
}

// The port is looked at again first. So a connection that bounces waits anew, and a device that
// only failed because it was pulled out costs no line.
static void try_device(struct usb_bus *bus, struct usb_device *device)
{
    look_at_port(bus, device->hub, device->port);
    if (!is_due(device))
        return;
    if (device->history.failures >= TRIES && device->problem)
        report_once(device);
    if (device->state == USB_WAITING && device->tries_left == 0) {
        device->state = USB_FAILED;
        device->due = xhci_deadline(RETRY_MILLISECONDS);
        return;
    }
    device->tries_left -= device->tries_left > 0;
    enumerate(bus, device);
}

// The one that has waited longest, so that a bad device takes turns with the good ones.
static struct usb_device *find_due(struct usb_bus *bus)
{
    struct usb_device *first = NULL;
    for (struct usb_device *device = bus->devices; device < bus->end; device++) {
        if (is_due(device) && (!first || device->due < first->due))
            first = device;
    }
    return first;
}

bool usb_bus_open(struct usb_bus *bus, const struct pci_device *controller)
{
    bus->end = bus->devices;
    bus->xhci.pci = *controller;
    bus->xhci.while_waiting = serve_keyboards;
    bus->xhci.context = bus;
    xhci_open(&bus->xhci);
    return is_alive(bus);
}

bool usb_bus_start(struct usb_bus *bus)
{
    memset(bus->devices, 0, sizeof(bus->devices));
    bus->end = bus->devices + 1;
    xhci_start(&bus->xhci);
    bus->devices[0] = (struct usb_device){.state = USB_HUB,
                                          .xhci = &bus->xhci,
                                          .due = clock_microseconds(),
                                          .port_count = bus->xhci.port_count};
    return is_alive(bus);
}

bool usb_bus_step(struct usb_bus *bus)
{
    xhci_sleep(&bus->xhci, 0);
    for (struct usb_device *device = bus->devices; device < bus->end; device++) {
        if (device->state == USB_HUB)
            look_at_hub(bus, device);
        if (device->state == USB_KEYBOARD && !device->problem)
            usb_keyboard_update_leds(device);
        if (device->slot && device->problem)
            schedule_retry(bus, device);
    }
    struct usb_device *due = find_due(bus);
    if (due)
        try_device(bus, due);
    return is_alive(bus);
}

bool usb_bus_is_settled(const struct usb_bus *bus)
{
    if (!bus->xhci.is_running)
        return bus->xhci.failure != NULL;
    uint64_t now = clock_microseconds();
    for (const struct usb_device *device = bus->devices; device < bus->end; device++) {
        if (device->state == USB_WAITING ||
            (device->state == USB_HUB &&
             (device->needs_scan || now < device->due + SETTLE_MICROSECONDS)))
            return false;
    }
    return true;
}
