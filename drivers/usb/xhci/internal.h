// What the files of this folder ask of each other.
#ifndef DRIVERS_USB_XHCI_INTERNAL_H
#define DRIVERS_USB_XHCI_INTERNAL_H

#include "drivers/usb/xhci/memory.h"
#include "drivers/usb/xhci/registers.h"

#define CONTROL_DCI 1 // the device context index of endpoint 0

// Completion codes (xHCI 1.2, table 6-90).
enum xhci_code {
    CODE_PENDING = 0, // the controller never gives it
    CODE_SUCCESS = 1,
    CODE_BUFFER_ERROR = 2,
    CODE_BABBLE = 3,
    CODE_TRANSACTION_ERROR = 4,
    CODE_TRB_ERROR = 5,
    CODE_STALL = 6,
    CODE_NO_RESOURCES = 7,
    CODE_NO_BANDWIDTH = 8,
    CODE_NO_SLOTS = 9,
    CODE_SHORT_PACKET = 13,
    CODE_PARAMETER_ERROR = 17,
    CODE_CONTEXT_STATE_ERROR = 19,
    CODE_RING_STOPPED = 24,
    CODE_COMMAND_ABORTED = 25,
    CODE_SPLIT_ERROR = 36,
};

// pci.c
const char *xhci_map_registers(struct xhci *xhci);
void xhci_allow_dma(const struct xhci *xhci, bool allowed);
void xhci_route_intel_ports(struct xhci *xhci);
void xhci_restore_intel_ports(const struct xhci *xhci);

// capabilities.c
const char *xhci_read_capabilities(struct xhci *xhci);

// stop.c
void xhci_fail(struct xhci *xhci, const char *reason); // for good; the first reason stands
void xhci_check_health(struct xhci *xhci);

// events.c
void xhci_poll(struct xhci *xhci); // takes note of all that the controller has finished
const char *xhci_describe(const struct xhci *xhci, enum xhci_code code);
// Each returns false if the time runs out.
bool xhci_await_job(struct xhci *xhci, const struct xhci_job *job, uint32_t milliseconds);
bool xhci_await_bits(struct xhci *xhci, uint32_t offset, uint32_t mask, uint32_t wanted,
                     uint32_t milliseconds);

// command.c
void xhci_reset_commands(struct xhci *xhci);
const char *xhci_command(struct xhci *xhci, uint32_t control, uint32_t parameter);

// root_hub.c
unsigned xhci_port_speed_id(const struct xhci *xhci, unsigned port);

#endif
