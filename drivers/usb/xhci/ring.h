// The rings through which the driver and the controller pass transfer request blocks, or TRBs (xHCI
// 1.2, sections 4.9 and 6.4). A TRB belongs to its reader once its cycle bit matches the reader's,
// which flips on each lap.
#ifndef DRIVERS_USB_XHCI_RING_H
#define DRIVERS_USB_XHCI_RING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define XHCI_RING_TRBS  16   // in a command or transfer ring; the last links to the first
#define XHCI_EVENT_TRBS 1024 // more than can be owed at once

struct xhci_trb {
    uint32_t parameter, parameter_high;
    uint32_t status;
    uint32_t control;
};

enum xhci_trb_type {
    TRB_NORMAL = 1,
    TRB_SETUP_STAGE = 2,
    TRB_DATA_STAGE = 3,
    TRB_STATUS_STAGE = 4,
    TRB_LINK = 6,
    TRB_ENABLE_SLOT = 9,
    TRB_DISABLE_SLOT = 10,
    TRB_ADDRESS_DEVICE = 11,
    TRB_CONFIGURE_ENDPOINT = 12,
    TRB_EVALUATE_CONTEXT = 13,
    TRB_RESET_ENDPOINT = 14,
    TRB_STOP_ENDPOINT = 15,
    TRB_SET_DEQUEUE = 16,
    TRB_TRANSFER_EVENT = 32,
    TRB_COMMAND_EVENT = 33,
};

// The fields of `control`.
#define TRB_CYCLE          (1U << 0)
#define TRB_TOGGLE_CYCLE   (1U << 1)
#define TRB_EVENT_IF_SHORT (1U << 2) // ISP
#define TRB_EVENT_AT_END   (1U << 5) // IOC
#define TRB_IMMEDIATE_DATA (1U << 6) // IDT
#define TRB_NO_SET_ADDRESS (1U << 9) // BSR
#define TRB_TYPE(type)     ((uint32_t)(type) << 10)
#define TRB_IN             (1U << 16) // DIR
#define TRB_DATA_OUT       (2U << 16) // TRT
#define TRB_DATA_IN        (3U << 16)
#define TRB_ENDPOINT(dci)  ((uint32_t)(dci) << 16)
#define TRB_SLOT(id)       ((uint32_t)(id) << 24)

static inline unsigned xhci_trb_type(const struct xhci_trb *trb)
{
    return trb->control >> 10 & 0x3F;
}

// What the controller calls this memory. In a MALLOC_HARDWARE32 block that is the pointer itself.
static inline uint32_t xhci_address_of(const volatile void *memory)
{
    return (uint32_t)(uintptr_t)memory;
}

struct xhci_ring {
    volatile struct xhci_trb *trbs;
    unsigned next; // to be written; in the event ring, to be read
    uint32_t cycle;
};

// For a ring that the controller is not using. Empties `count` TRBs.
void xhci_ring_init(struct xhci_ring *ring, volatile struct xhci_trb *trbs, size_t count);

// The address of the next TRB with its cycle bit, as CRCR and an endpoint's context take them.
uint32_t xhci_ring_position(const struct xhci_ring *ring);

// Hands over the TRBs all at once, and returns the address of the last. The caller knows that there
// is room.
uint32_t xhci_ring_push(struct xhci_ring *ring, const struct xhci_trb *trbs, size_t count);

// For the event ring. Returns false if it is empty.
bool xhci_ring_pop(struct xhci_ring *ring, struct xhci_trb *event);

#endif
