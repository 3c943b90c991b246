// Control transfers, and the pipes of interrupt endpoints (xHCI 1.2, sections 4.10 and 4.11.2).
#include "drivers/usb/xhci/internal.h"
#include "lib/assert.h"
#include "lib/bits.h"

#define CONTROL_MILLISECONDS 2000 // USB gives a device 500 for each packet

#define SETUP_SIZE     8
#define CONTROL_STAGES 3

#define SLOT_ADDRESS_WORD 3
#define CLEAR_TT_BUFFER   8 // USB 2.0, section 11.24.2.3
#define TT_BUFFER_IN      (1U << 15)
#define SINGLE_TT         1

static size_t build_stages(struct xhci_trb stages[CONTROL_STAGES], struct usb_request request,
                           uint32_t buffer)
{
    bool reads = request.length > 0 && (request.type & USB_IN);
    size_t count = 0;
    stages[count++] = (struct xhci_trb){
        .parameter = request.type | (uint32_t)request.code << 8 | (uint32_t)request.value << 16,
        .parameter_high = request.index | (uint32_t)request.length << 16,
        .status = SETUP_SIZE,
        .control = TRB_TYPE(TRB_SETUP_STAGE) | TRB_IMMEDIATE_DATA,
    };
    if (request.length > 0) {
        stages[0].control |= reads ? TRB_DATA_IN : TRB_DATA_OUT;
        stages[count++] = (struct xhci_trb){
            .parameter = buffer,
            .status = request.length,
            .control = TRB_TYPE(TRB_DATA_STAGE) | (reads ? TRB_IN | TRB_EVENT_IF_SHORT : 0),
        };
    }
    stages[count++] = (struct xhci_trb){.control = TRB_TYPE(TRB_STATUS_STAGE) | TRB_EVENT_AT_END |
                                                   (reads ? 0 : TRB_IN)};
    return count;
}

// An endpoint that is still trying is stopped, and one that an error has halted is reset. Either
// way it then skips what is left of the transfer.
static void abandon_transfer(const struct xhci_slot *slot, bool is_still_trying)
{
    struct xhci *xhci = slot->xhci;
    uint32_t endpoint = TRB_SLOT(slot->id) | TRB_ENDPOINT(CONTROL_DCI);
    bool has_stopped =
        is_still_trying && !xhci_command(xhci, TRB_TYPE(TRB_STOP_ENDPOINT) | endpoint, 0);
    if (!has_stopped)
        xhci_command(xhci, TRB_TYPE(TRB_RESET_ENDPOINT) | endpoint, 0);
    xhci_command(xhci, TRB_TYPE(TRB_SET_DEQUEUE) | endpoint,
                 xhci_ring_position(&slot->control_ring));
}

static enum xhci_code run_transfer(struct xhci_slot *slot, struct usb_request request)
{
    struct xhci *xhci = slot->xhci;
    if (xhci->failure)
        return CODE_PENDING;
    struct xhci_trb stages[CONTROL_STAGES];
    size_t count = build_stages(stages, request, xhci_address_of(xhci->memory->data));
    xhci->transfer = (struct xhci_job){
        .last_trb = xhci_ring_push(&slot->control_ring, stages, count), .slot = slot->id};
    xhci_ring_doorbell(xhci, slot->id, CONTROL_DCI);
    xhci_await_job(xhci, &xhci->transfer, CONTROL_MILLISECONDS);

    enum xhci_code code = xhci->transfer.code;
    if (code != CODE_SUCCESS)
        abandon_transfer(slot, code == CODE_PENDING);
    return code;
}

// A broken split transaction can leave one of the TT's few buffers busy for good (USB 2.0, section
// 11.17.5). Hubs differ on which direction they file a control endpoint under.
static void clear_tt_buffers(const struct xhci_slot *slot)
{
    struct xhci *xhci = slot->xhci;
    const volatile uint32_t *context = xhci->memory->slots[slot->id - 1].context;
    struct usb_request request = {
        .type = USB_CLASS | USB_TO_PORT,
        .code = CLEAR_TT_BUFFER,
        .value = (uint16_t)((context[SLOT_ADDRESS_WORD] & 0x7F) << 4),
        .index = SINGLE_TT,
    };
    if (run_transfer(slot->route.tt_hub, request) == CODE_SUCCESS) {
        request.value |= TT_BUFFER_IN;
        run_transfer(slot->route.tt_hub, request);
    }
}

const char *xhci_control(struct xhci_slot *slot, struct usb_request request, const void *data,
                         struct xhci_reply *reply)
{
    ASSERT(request.length <= XHCI_DATA_SIZE);
    struct xhci *xhci = slot->xhci;
    if (data)
        memcpy(xhci->memory->data, data, request.length);
    enum xhci_code code = run_transfer(slot, request);
    if (reply) {
        size_t missing = min_size(xhci->transfer.residue, request.length);
        *reply = (struct xhci_reply){xhci->memory->data, request.length - missing};
    }
    if (code != CODE_SUCCESS && code != CODE_STALL && slot->route.tt_hub)
        clear_tt_buffers(slot);
    return xhci_describe(xhci, code);
}

static void queue_packet(const struct xhci_slot *slot, struct xhci_pipe *pipe, unsigned place)
{
    struct xhci_trb trb = {
        .parameter = xhci_address_of(pipe->packets[place]),
        .status = pipe->size,
        .control = TRB_TYPE(TRB_NORMAL) | TRB_EVENT_AT_END | TRB_EVENT_IF_SHORT,
    };
    pipe->trbs[place] = xhci_ring_push(&pipe->ring, &trb, 1);
    if (slot->xhci->is_running && pipe->error == 0)
        xhci_ring_doorbell(slot->xhci, slot->id, pipe->dci);
}

void xhci_pipe_start(struct xhci_slot *slot, unsigned index)
{
    for (unsigned place = 0; place < XHCI_PIPE_DEPTH; place++)
        queue_packet(slot, &slot->pipes[index], place);
}

bool xhci_pipe_read(struct xhci_slot *slot, unsigned index, uint8_t packet[XHCI_PACKET_SIZE],
                    size_t *size)
{
    struct xhci_pipe *pipe = &slot->pipes[index];
    if (pipe->taken == pipe->arrived)
        return false;
    unsigned place = pipe->taken++ % XHCI_PIPE_DEPTH;
    *size = pipe->sizes[place];
    memcpy(packet, pipe->packets[place], *size);
    queue_packet(slot, pipe, place);
    return true;
}

const char *xhci_pipe_problem(const struct xhci_slot *slot, unsigned index)
{
    uint8_t error = slot->pipes[index].error;
    return error == 0 ? NULL : xhci_describe(slot->xhci, error);
}
