// The `usb` command: lists every USB controller, and the devices below those that Cairn drives.
#include "drivers/usb/usb.h"

#include <cairn/task.h>

#include "drivers/pci/pci.h"
#include "lib/bits.h"
#include "shell/shell.h"

#define SETTLE_MICROSECONDS 10000000
#define NAP_MILLISECONDS    20

struct totals {
    unsigned controllers, devices, keyboards;
};

static const char *controller_kind(uint32_t class_code)
{
    static const char *const kinds[] = {"UHCI", "OHCI", "EHCI", "xHCI", "USB4"};
    size_t index = (class_code & 0xFF) / 0x10;
    return index < ARRAY_SIZE(kinds) ? kinds[index] : "other";
}

static const char *class_name(uint32_t class_code)
{
    static const char *const names[] = {
        [0x01] = "audio",   [0x02] = "communication", [0x03] = "HID",        [0x06] = "imaging",
        [0x07] = "printer", [0x08] = "storage",       [0x0B] = "smart card", [0x0E] = "video",
    };
    size_t base_class = class_code >> 16;
    return base_class < ARRAY_SIZE(names) && names[base_class] ? names[base_class] : "other";
}

static void print_device(const struct usb_device *device)
{
    static const char *const speeds[USB_SPEEDS] = {"low", "full", "high", "super"};
    char path[USB_PATH_SIZE];
    kprintf("  port %-7s ", usb_device_path(device, path));
    if (device->identity.vendor_id != 0 || device->identity.product_id != 0)
        kprintf("%04x:%04x %-5s speed, ", device->identity.vendor_id, device->identity.product_id,
                speeds[device->speed]);

    uint32_t class_code = device->configuration.class_code;
    if (device->problem)
        kprintf("%s: %s: %s\n", device->state == USB_FAILED ? "failed" : "trying again",
                device->failed_step, device->problem);
    else if (device->state == USB_HUB)
        kprintf("hub with %u ports\n", device->port_count);
    else if (device->state == USB_KEYBOARD)
        kprintf("keyboard\n");
    else if (device->state == USB_IGNORED)
        kprintf("%s (class %06x), left alone\n", class_name(class_code), class_code);
    else
        kprintf("just plugged in\n");
}

// Each hub is followed by what is plugged into it.
static void print_devices(struct usb_bus *bus, struct totals *totals)
{
    const struct usb_device *hub = &bus->devices[0];
    for (unsigned port = 1; hub; port++) {
        if (port > hub->port_count) {
            port = hub->port;
            hub = hub->hub;
            continue;
        }
        const struct usb_device *device = usb_bus_device_at(bus, hub, port);
        if (!device || device->state == USB_UNPLUGGED)
            continue;
        print_device(device);
        totals->devices++;
        totals->keyboards += device->state == USB_KEYBOARD;
        if (device->state == USB_HUB) {
            hub = device;
            port = 0;
        }
    }
}

static void print_bus(struct usb_bus *bus, struct totals *totals)
{
    const struct xhci *xhci = &bus->xhci;
    kprintf("BAR at %#llx%s\n", xhci->bar,
            xhci->hand_off_timed_out ? ", kept by the firmware until seized" : "");
    if (xhci->registers)
        kprintf("  version %x.%02x, %u ports, %u-byte contexts, %u scratchpad pages\n",
                xhci->version >> 8, xhci->version & 0xFF, xhci->port_count, xhci->context_size,
                xhci->scratchpad_pages);
    if (xhci->failure)
        kprintf("  failed: %s\n", xhci->failure);
    else
        print_devices(bus, totals);
}

// From the kernel's command line, this command runs before any device has been found.
static struct usb_bus *lock_when_settled(const struct pci_device *pci, uint64_t deadline)
{
    for (;;) {
        struct usb_bus *bus = usb_lock_bus(pci);
        if (!bus || usb_bus_is_settled(bus) || clock_microseconds() >= deadline ||
            shell_interrupted())
            return bus;
        usb_unlock_bus(bus);
        task_sleep(NAP_MILLISECONDS);
    }
}

static void print_controller(const struct pci_device *pci, uint64_t deadline, struct totals *totals)
{
    struct usb_bus *bus = lock_when_settled(pci, deadline);
    kprintf(PCI_LOCATION_FORMAT " %04x:%04x %s, ", PCI_LOCATION(pci), pci->vendor_id,
            pci->device_id, controller_kind(pci->class_code));
    totals->controllers++;
    if (bus) {
        print_bus(bus, totals);
        usb_unlock_bus(bus);
    } else if (pci->class_code != PCI_CLASS_XHCI) {
        kprintf("not supported\n");
    } else {
        kprintf("left to the firmware%s\n",
                usb_is_started() ? "" : "; the boot option usb=on takes it");
    }
}

static bool usb(const char *const *arguments)
{
    (void)arguments;
    struct totals totals = {0};
    uint64_t deadline = clock_microseconds() + SETTLE_MICROSECONDS;
    for (struct pci_device pci = {0}; pci_next(&pci);) {
        if (pci.class_code >> 8 == PCI_CLASS_USB)
            print_controller(&pci, deadline, &totals);
    }
    kprintf("usb: controllers=%u devices=%u keyboards=%u\n", totals.controllers, totals.devices,
            totals.keyboards);
    return true;
}

SHELL_COMMAND(
    usb, .summary = "list the USB controllers and devices",
    .details = "Shows each device's port, vendor, product and speed, and whether it works or why\n"
               "not. Port 5.2 is the second port of the hub in port 5.\n",
    .run = usb);
