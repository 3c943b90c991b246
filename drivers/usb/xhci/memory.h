// All that the controller reaches by DMA, but for its scratchpad (xHCI 1.2, table 6-1). Each part
// is aligned to 64 bytes. None crosses a page but the event ring, which is aligned to its size.
#ifndef DRIVERS_USB_XHCI_MEMORY_H
#define DRIVERS_USB_XHCI_MEMORY_H

#include "drivers/usb/xhci/xhci.h"

#define XHCI_PAGE_SIZE        4096U
#define XHCI_MAX_CONTEXT_SIZE 64
#define XHCI_DEVICE_CONTEXTS  32 // the slot's, and one for each endpoint

// VIA's VL805 reads four TRBs past the end of a ring, and may later take its stale copy for another
// ring that lies there.
#define XHCI_RING_ROOM (XHCI_RING_TRBS + 4)

struct xhci_slot_memory {
    _Alignas(XHCI_PAGE_SIZE) uint32_t context[XHCI_DEVICE_CONTEXTS * XHCI_MAX_CONTEXT_SIZE / 4];
    struct xhci_trb control_ring[XHCI_RING_ROOM];
    struct xhci_trb pipe_rings[USB_MAX_INPUTS][XHCI_RING_ROOM];
    uint8_t packets[USB_MAX_INPUTS][XHCI_PIPE_DEPTH][XHCI_PACKET_SIZE];
};

struct xhci_memory {
    struct xhci_trb event_ring[XHCI_EVENT_TRBS];
    uint8_t data[XHCI_DATA_SIZE];
    uint32_t input_context[XHCI_PAGE_SIZE / 4];
    uint64_t contexts[256]; // the DCBAA: by slot ID, after the address of the scratchpad's table
    struct xhci_trb command_ring[XHCI_RING_ROOM];
    struct {
        uint64_t address, trbs;
    } event_segment; // the ERST, of one entry
    struct xhci_slot_memory slots[XHCI_MAX_SLOTS];
};

#define XHCI_MEMORY_ALIGNMENT (XHCI_EVENT_TRBS * sizeof(struct xhci_trb))

_Static_assert(sizeof(struct xhci_slot_memory) == XHCI_PAGE_SIZE, "a slot takes one page");
_Static_assert(offsetof(struct xhci_memory, contexts) % XHCI_PAGE_SIZE == 0, "pages come first");
_Static_assert(XHCI_MAX_SLOTS *USB_MAX_INPUTS *XHCI_PIPE_DEPTH + XHCI_MAX_PORTS + XHCI_RING_TRBS <
                   XHCI_EVENT_TRBS,
               "the event ring never fills");

#endif
