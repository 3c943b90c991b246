// Models of USB devices, hubs and ports. They hold the driver to the timing and the order that
// USB 2.0 and 3.2 prescribe.
#ifndef TESTS_HOST_USB_GADGET_H
#define TESTS_HOST_USB_GADGET_H

#include "drivers/usb/protocol.h"
#include "tests/host/usb/machine.h"

#define HUB_PORTS 8

// How a transfer ends. The numbers are xHCI's completion codes.
enum answer {
    ANSWER_NAK = 0,
    ANSWER_DONE = 1,
    ANSWER_BABBLE = 3,
    ANSWER_NONE = 4,
    ANSWER_STALL = 6,
};

struct port {
    struct gadget *gadget; // what is plugged in
    bool is_super;
    bool link_is_down; // until a warm reset
    bool powered, over_current, connected, enabled;
    bool connection_changed, reset_changed, over_current_changed;
    uint64_t power_good_at, connected_at, reset_ends_at;
};

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): its fields are grouped by role
struct gadget {
    enum usb_speed speed;
    uint8_t device[18];
    uint8_t configuration[5000];
    size_t configuration_size;

    struct {
        bool ignores_address;     // answers SET_ADDRESS with NAKs for ever
        bool ignores_requests;    // and so every other request
        bool needs_windows_order; // takes an address only if it was first read at address 0
        bool stalls_class_requests;
        bool reconnects;     // drops off the bus for a moment when it is cut off
        bool breaks_reports; // its next report is garbled
    } faults;

    unsigned address;
    uint64_t deaf_until; // after a reset, or a new address
    bool was_read_at_address_0;
    bool is_configured;
    bool was_ever_configured;
    unsigned resets;

    // A keyboard, by interface. Interface N has endpoint N + 1.
    bool in_boot_protocol[4];
    uint8_t leds;
    uint8_t reports[64][8];
    unsigned report_interface, reports_queued, reports_sent;

    // A hub.
    bool is_hub;
    struct port ports[HUB_PORTS + 1];
    int depth; // as a SuperSpeed hub was told, or -1
    unsigned busy_tt_address;
    bool power_source_changed;
};

// Forgets all devices.
void gadgets_start(void);

// A device with an interface for each class code. The list ends with 0.
struct gadget *gadget_create(enum usb_speed speed, uint8_t packet_size, const uint32_t *classes);
struct gadget *gadget_keyboard(enum usb_speed speed);
struct gadget *gadget_hub(enum usb_speed speed);
struct gadget *gadget_storage(enum usb_speed speed);

// Queues a report with this key down, and one with it up.
void gadget_tap(struct gadget *keyboard, uint8_t usage);
void gadget_report(struct gadget *keyboard, uint8_t usage);

uint16_t gadget_packet_size(const struct gadget *gadget);
uint8_t gadget_report_packet_size(const struct gadget *gadget);
// `size` is the room in `data`, and then the bytes that were transferred.
enum answer gadget_control(struct gadget *gadget, struct usb_request request, uint8_t *data,
                           size_t *size);
enum answer gadget_interrupt_in(struct gadget *gadget, unsigned endpoint, uint8_t *data,
                                size_t *size);

// Lets time pass for the port, and for all below it.
void port_run(struct port *port);
void port_power(struct port *port, uint64_t delay);
void port_reset(struct port *port, uint64_t duration, bool is_warm);
void port_plug(struct port *port, struct gadget *gadget); // null pulls it out
// How many devices that the port's packets reach have this address.
unsigned port_count_address(const struct port *port, unsigned address);

#endif
