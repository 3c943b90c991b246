// Writes and reads TRBs, in the order that a controller which reads ahead requires.
#include "drivers/usb/xhci/ring.h"

#include "lib/assert.h"

void xhci_ring_init(struct xhci_ring *ring, volatile struct xhci_trb *trbs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        trbs[i].control = 0;
    *ring = (struct xhci_ring){.trbs = trbs, .cycle = TRB_CYCLE};
}

uint32_t xhci_ring_position(const struct xhci_ring *ring)
{
    return xhci_address_of(&ring->trbs[ring->next]) | ring->cycle;
}

static volatile struct xhci_trb *write_next(struct xhci_ring *ring, struct xhci_trb trb,
                                            uint32_t cycle)
{
    volatile struct xhci_trb *place = &ring->trbs[ring->next++];
    place->parameter = trb.parameter;
    place->parameter_high = trb.parameter_high;
    place->status = trb.status;
    place->control = trb.control | cycle;
    return place;
}

static void wrap_if_at_end(struct xhci_ring *ring)
{
    if (ring->next < XHCI_RING_TRBS - 1)
        return;
    struct xhci_trb link = {.parameter = xhci_address_of(ring->trbs),
                            .control = TRB_TYPE(TRB_LINK) | TRB_TOGGLE_CYCLE};
    write_next(ring, link, ring->cycle);
    ring->next = 0;
    ring->cycle ^= TRB_CYCLE;
}

// The first TRB gets its cycle bit last, so the controller never sees half a transfer.
uint32_t xhci_ring_push(struct xhci_ring *ring, const struct xhci_trb *trbs, size_t count)
{
    ASSERT(count > 0 && count < XHCI_RING_TRBS - 1);
    volatile struct xhci_trb *first = write_next(ring, trbs[0], ring->cycle ^ TRB_CYCLE);
    volatile struct xhci_trb *last = first;
    wrap_if_at_end(ring);
    for (size_t i = 1; i < count; i++) {
        last = write_next(ring, trbs[i], ring->cycle);
        wrap_if_at_end(ring);
    }
    first->control ^= TRB_CYCLE;
    return xhci_address_of(last);
}

bool xhci_ring_pop(struct xhci_ring *ring, struct xhci_trb *event)
{
    const volatile struct xhci_trb *place = &ring->trbs[ring->next];
    event->control = place->control; // first, since the rest is valid only if this says so
    if ((event->control & TRB_CYCLE) != ring->cycle)
        return false;
    event->parameter = place->parameter;
    event->parameter_high = place->parameter_high;
    event->status = place->status;
    if (++ring->next == XHCI_EVENT_TRBS) {
        ring->next = 0;
        ring->cycle ^= TRB_CYCLE;
    }
    return true;
}
