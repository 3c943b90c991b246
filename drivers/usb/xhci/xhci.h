// An xHCI host controller, polled by one task. It has control transfers and interrupt IN endpoints,
// and so no means to read or write a disk.
//
// `xhci_open` takes all the memory that it will ever need. So a device can come or go while
// `memtest` holds every free page, or while a self-test counts them.
#ifndef DRIVERS_USB_XHCI_XHCI_H
#define DRIVERS_USB_XHCI_XHCI_H

#include <cairn/driver.h>

#include "drivers/usb/descriptors.h"
#include "drivers/usb/xhci/ring.h"

#define XHCI_MAX_PORTS   255
#define XHCI_MAX_SLOTS   32U
#define XHCI_DATA_SIZE   4096U // of a control transfer
#define XHCI_PIPE_DEPTH  8U    // packets that an endpoint can deliver between two reads
#define XHCI_PACKET_SIZE 64U

// Where a device is.
struct xhci_route {
    enum usb_speed speed;
    uint8_t root_port;
    uint32_t route_string; // four bits for each hub, from the root down
    // The high-speed hub whose transaction translator (TT) serves this slow device, or null.
    struct xhci_slot *tt_hub;
    uint8_t tt_port;
};

// An interrupt IN endpoint that always has transfers queued.
struct xhci_pipe {
    struct xhci_ring ring;
    uint8_t dci;  // the device context index; 0 if the pipe is not open
    uint8_t size; // of each transfer
    uint8_t error;
    unsigned arrived, taken; // packets. The arrays are indexed by these, modulo the depth
    uint32_t trbs[XHCI_PIPE_DEPTH];
    uint8_t sizes[XHCI_PIPE_DEPTH];
    uint8_t (*packets)[XHCI_PACKET_SIZE];
};

// A device that the controller knows.
struct xhci_slot {
    struct xhci *xhci;
    uint8_t id;
    struct xhci_route route;
    struct usb_hub_shape hub; // no ports unless it is one
    struct xhci_ring control_ring;
    struct xhci_pipe pipes[USB_MAX_INPUTS];
};

// The one command, or control transfer, that is under way.
struct xhci_job {
    uint32_t last_trb;
    uint8_t slot;
    uint8_t code; // of its completion, or 0
    uint32_t residue;
};

struct xhci {
    struct pci_device pci;
    uint64_t bar;
    volatile uint8_t *registers;
    uint32_t registers_size;
    uint32_t operational, runtime, doorbells; // offsets of the groups of registers
    uint32_t legacy_support;                  // the offset of that capability, or 0

    uint16_t version;
    unsigned port_count, slot_count, context_size, scratchpad_pages;
    bool is_usb3_port[XHCI_MAX_PORTS + 1];
    uint8_t speed_ids[USB_SPEEDS];

    struct xhci_memory *memory;
    void *scratchpad; // its pages, without their table
    size_t scratchpad_size;
    struct xhci_ring commands, events;
    struct xhci_job command, transfer;
    struct xhci_slot slots[XHCI_MAX_SLOTS];

    uint32_t moved_usb2_ports, moved_usb3_ports; // from an Intel EHCI, as bits
    bool is_running;
    bool hand_off_timed_out; // so it was taken from the firmware anyway
    const char *failure;     // why it has stopped for good, or null

    // Called during each wait, so that keyboards type on. All events up to `now` have been taken.
    // It may not wait itself.
    void (*while_waiting)(void *context, uint64_t now);
    void *context;
};

// The controller: controller.c and stop.c.

// Maps the registers and allocates. It neither sleeps nor takes the controller from the firmware.
// `xhci` is zeroed but for `pci` and the hook. Sets `failure`, and holds nothing, if it cannot.
void xhci_open(struct xhci *xhci);
// Takes it from the firmware, resets it and sets it running, or else sets `failure`. Called again,
// in whatever state, it forgets every slot.
void xhci_start(struct xhci *xhci);
// Before the PC is switched off or reset. It does not wait.
void xhci_shut_down(struct xhci *xhci);

// Events and waiting: events.c.

uint64_t xhci_deadline(uint32_t milliseconds);
// Polls meanwhile, and once even for 0 milliseconds.
void xhci_sleep(struct xhci *xhci, uint32_t milliseconds);

// The root hub's ports, from 1: root_hub.c.

struct usb_port_status xhci_port_status(struct xhci *xhci, unsigned port);
void xhci_port_power(struct xhci *xhci, unsigned port);
void xhci_port_reset(struct xhci *xhci, unsigned port);
void xhci_port_disable(struct xhci *xhci, unsigned port);

// Devices: slot.c.

const char *xhci_slot_enable(struct xhci *xhci, const struct xhci_route *route,
                             struct xhci_slot **slot);
void xhci_slot_disable(struct xhci_slot *slot);
// Both make endpoint 0 usable. The first leaves the device at address 0, and the second may follow
// it.
const char *xhci_slot_open_unaddressed(struct xhci_slot *slot, uint16_t packet_size);
const char *xhci_slot_address(struct xhci_slot *slot, uint16_t packet_size);
const char *xhci_slot_set_packet_size(struct xhci_slot *slot, uint16_t packet_size);
// Opens a pipe for each endpoint. This comes before SET_CONFIGURATION, and `xhci_pipe_start` after.
const char *xhci_slot_configure(struct xhci_slot *slot, const struct usb_endpoint *inputs,
                                unsigned count);
const char *xhci_slot_make_hub(struct xhci_slot *slot, struct usb_hub_shape shape);

// Transfers: transfer.c.

// What a control transfer brought. The bytes last until the controller's next one.
struct xhci_reply {
    const uint8_t *bytes;
    size_t size;
};

// Sends `data` or fills `reply`, as the request's direction says. The endpoint stays usable.
const char *xhci_control(struct xhci_slot *slot, struct usb_request request, const void *data,
                         struct xhci_reply *reply);

void xhci_pipe_start(struct xhci_slot *slot, unsigned index);
// Takes the oldest packet that has arrived, and returns false if there is none.
bool xhci_pipe_read(struct xhci_slot *slot, unsigned index, uint8_t packet[XHCI_PACKET_SIZE],
                    size_t *size);
// Why the pipe has halted, or null.
const char *xhci_pipe_problem(const struct xhci_slot *slot, unsigned index);

#endif
