// Tells the controller of a device and its endpoints, through contexts (xHCI 1.2, sections 4.3 and
// 6.2).
#include "drivers/usb/xhci/internal.h"
#include "lib/assert.h"
#include "lib/bits.h"

#define SLOT_DCI 0 // the slot's own context comes before the endpoints'

// The words of the input control context.
#define INPUT_ADD_FLAGS 1

#define SLOT_IS_HUB (1U << 26)

#define ENDPOINT_RETRIES      (3U << 1) // CErr
#define ENDPOINT_CONTROL      (4U << 3)
#define ENDPOINT_INTERRUPT_IN (7U << 3)
#define CONTROL_AVERAGE_TRB   8

static struct xhci_slot_memory *memory_of(const struct xhci_slot *slot)
{
    return &slot->xhci->memory->slots[slot->id - 1];
}

// Returns the context's words, and marks it as one that the next command reads. Only their spacing
// differs between controllers with contexts of 32 and of 64 bytes.
static uint32_t *add_context(const struct xhci *xhci, unsigned dci)
{
    uint32_t *input = xhci->memory->input_context;
    input[INPUT_ADD_FLAGS] |= 1U << dci;
    return input + (dci + 1) * xhci->context_size / sizeof(*input);
}

static void clear_input(const struct xhci *xhci)
{
    memset(xhci->memory->input_context, 0, sizeof(xhci->memory->input_context));
}

static const char *submit_input(const struct xhci_slot *slot, uint32_t control)
{
    struct xhci *xhci = slot->xhci;
    return xhci_command(xhci, control | TRB_SLOT(slot->id),
                        xhci_address_of(xhci->memory->input_context));
}

// A hub is left in its first setting, with one TT for all ports, so the MTT bit stays clear.
static void add_slot_context(const struct xhci_slot *slot)
{
    const struct xhci *xhci = slot->xhci;
    const struct xhci_route *route = &slot->route;
    uint32_t speed_id = route->route_string == 0 ? xhci_port_speed_id(xhci, route->root_port)
                                                 : xhci->speed_ids[route->speed];
    size_t last_dci = CONTROL_DCI;
    for (size_t i = 0; i < USB_MAX_INPUTS; i++)
        last_dci = max_size(last_dci, slot->pipes[i].dci);

    uint32_t *words = add_context(xhci, SLOT_DCI);
    words[0] = route->route_string | speed_id << 20 | (slot->hub.ports != 0 ? SLOT_IS_HUB : 0) |
               (uint32_t)last_dci << 27;
    words[1] = (uint32_t)route->root_port << 16 | (uint32_t)slot->hub.ports << 24;
    words[2] = (uint32_t)slot->hub.think_time << 16;
    if (route->tt_hub)
        words[2] |= route->tt_hub->id | (uint32_t)route->tt_port << 8;
}

static void add_control_context(const struct xhci_slot *slot, uint16_t packet_size)
{
    uint32_t *words = add_context(slot->xhci, CONTROL_DCI);
    words[1] = ENDPOINT_RETRIES | ENDPOINT_CONTROL | (uint32_t)packet_size << 16;
    words[2] = xhci_ring_position(&slot->control_ring);
    words[4] = CONTROL_AVERAGE_TRB;
}

// One packet in each interval is all that a keyboard or a hub needs, so no burst is asked for.
static void add_pipe_context(const struct xhci *xhci, const struct xhci_pipe *pipe,
                             const struct usb_endpoint *input)
{
    uint32_t *words = add_context(xhci, pipe->dci);
    words[0] = (uint32_t)input->interval << 16;
    words[1] = ENDPOINT_RETRIES | ENDPOINT_INTERRUPT_IN | (uint32_t)input->packet_size << 16;
    words[2] = xhci_ring_position(&pipe->ring);
    words[4] = pipe->size | (uint32_t)input->packet_size << 16; // average TRB, most per interval
}

const char *xhci_slot_enable(struct xhci *xhci, const struct xhci_route *route,
                             struct xhci_slot **slot)
{
    const char *problem = xhci_command(xhci, TRB_TYPE(TRB_ENABLE_SLOT), 0);
    if (problem)
        return problem;
    uint8_t id = xhci->command.slot;
    if (id == 0 || id > xhci->slot_count) {
        xhci_command(xhci, TRB_TYPE(TRB_DISABLE_SLOT) | TRB_SLOT(id), 0);
        return xhci_describe(xhci, CODE_NO_SLOTS);
    }
    *slot = &xhci->slots[id - 1];
    **slot = (struct xhci_slot){.xhci = xhci, .id = id, .route = *route};
    struct xhci_slot_memory *memory = memory_of(*slot);
    memset(memory, 0, sizeof(*memory));
    xhci_ring_init(&(*slot)->control_ring, memory->control_ring, XHCI_RING_TRBS);
    xhci->memory->contexts[id] = xhci_address_of(memory->context);
    return NULL;
}

// A pipe that has halted refuses the stop, and needs none.
void xhci_slot_disable(struct xhci_slot *slot)
{
    struct xhci *xhci = slot->xhci;
    for (struct xhci_pipe *pipe = slot->pipes; pipe < slot->pipes + USB_MAX_INPUTS; pipe++) {
        if (pipe->dci != 0)
            xhci_command(xhci,
                         TRB_TYPE(TRB_STOP_ENDPOINT) | TRB_SLOT(slot->id) | TRB_ENDPOINT(pipe->dci),
                         0);
    }
    xhci_command(xhci, TRB_TYPE(TRB_DISABLE_SLOT) | TRB_SLOT(slot->id), 0);
    xhci->memory->contexts[slot->id] = 0;
}

static const char *address_device(struct xhci_slot *slot, uint16_t packet_size, uint32_t flags)
{
    clear_input(slot->xhci);
    add_slot_context(slot);
    add_control_context(slot, packet_size);
    return submit_input(slot, TRB_TYPE(TRB_ADDRESS_DEVICE) | flags);
}

const char *xhci_slot_open_unaddressed(struct xhci_slot *slot, uint16_t packet_size)
{
    return address_device(slot, packet_size, TRB_NO_SET_ADDRESS);
}

const char *xhci_slot_address(struct xhci_slot *slot, uint16_t packet_size)
{
    return address_device(slot, packet_size, 0);
}

const char *xhci_slot_set_packet_size(struct xhci_slot *slot, uint16_t packet_size)
{
    clear_input(slot->xhci);
    add_control_context(slot, packet_size);
    return submit_input(slot, TRB_TYPE(TRB_EVALUATE_CONTEXT));
}

const char *xhci_slot_configure(struct xhci_slot *slot, const struct usb_endpoint *inputs,
                                unsigned count)
{
    ASSERT(count <= USB_MAX_INPUTS);
    clear_input(slot->xhci);
    for (size_t i = 0; i < count; i++) {
        struct xhci_pipe *pipe = &slot->pipes[i];
        *pipe = (struct xhci_pipe){
            .dci = (uint8_t)(2 * inputs[i].number + 1),
            .size = (uint8_t)min_size(inputs[i].packet_size, XHCI_PACKET_SIZE),
            .packets = memory_of(slot)->packets[i],
        };
        xhci_ring_init(&pipe->ring, memory_of(slot)->pipe_rings[i], XHCI_RING_TRBS);
        add_pipe_context(slot->xhci, pipe, &inputs[i]);
    }
    add_slot_context(slot);
    return submit_input(slot, TRB_TYPE(TRB_CONFIGURE_ENDPOINT));
}

const char *xhci_slot_make_hub(struct xhci_slot *slot, struct usb_hub_shape shape)
{
    slot->hub = shape;
    clear_input(slot->xhci);
    add_slot_context(slot);
    return submit_input(slot, TRB_TYPE(TRB_CONFIGURE_ENDPOINT));
}
