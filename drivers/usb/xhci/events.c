// Polls the event ring, and waits. No interrupt is used, since UEFI firmware may route none.
#include <cairn/task.h>

#include "drivers/platform/counter.h"
#include "drivers/usb/xhci/internal.h"
#include "lib/bits.h"

static uint8_t code_of(const struct xhci_trb *event)
{
    return (uint8_t)(event->status >> 24);
}

static uint8_t slot_of(const struct xhci_trb *event)
{
    return (uint8_t)(event->control >> 24);
}

// The bytes that did not come. Some controllers call a short packet a success, so only this tells.
static uint32_t residue_of(const struct xhci_trb *event)
{
    return event->status & 0xFFFFFF;
}

static bool is_error(const struct xhci_trb *event)
{
    return code_of(event) != CODE_SUCCESS && code_of(event) != CODE_SHORT_PACKET;
}

static void take_command_event(struct xhci_job *command, const struct xhci_trb *event)
{
    if (event->parameter != command->last_trb || code_of(event) == CODE_RING_STOPPED ||
        code_of(event) == CODE_COMMAND_ABORTED)
        return;
    command->code = code_of(event);
    command->slot = slot_of(event);
}

// A short data stage has an event of its own, and the status stage still follows.
static void take_control_event(struct xhci_job *transfer, const struct xhci_trb *event)
{
    if (transfer->slot != slot_of(event) || transfer->code != CODE_PENDING)
        return;
    if (is_error(event))
        transfer->code = code_of(event);
    else if (event->parameter == transfer->last_trb)
        transfer->code = CODE_SUCCESS;
    else if (transfer->residue == 0)
        transfer->residue = residue_of(event);
}

// Some controllers report a short packet twice, so the event must be the oldest transfer's.
static void take_pipe_event(struct xhci_pipe *pipe, const struct xhci_trb *event)
{
    unsigned oldest = pipe->arrived % XHCI_PIPE_DEPTH;
    if (is_error(event)) {
        pipe->error = code_of(event);
    } else if (pipe->arrived - pipe->taken < XHCI_PIPE_DEPTH &&
               event->parameter == pipe->trbs[oldest]) {
        pipe->sizes[oldest] = (uint8_t)(pipe->size - min_size(residue_of(event), pipe->size));
        pipe->arrived++;
    }
}

static void take_transfer_event(struct xhci *xhci, const struct xhci_trb *event)
{
    unsigned id = slot_of(event);
    unsigned dci = event->control >> 16 & 0x1F;
    if (id == 0 || id > xhci->slot_count || dci == 0)
        return;
    if (dci == CONTROL_DCI)
        take_control_event(&xhci->transfer, event);
    for (size_t i = 0; i < USB_MAX_INPUTS; i++) {
        if (xhci->slots[id - 1].pipes[i].dci == dci)
            take_pipe_event(&xhci->slots[id - 1].pipes[i], event);
    }
}

// A port's events are passed over: its register tells the same, and cannot be lost.
void xhci_poll(struct xhci *xhci)
{
    if (!xhci->is_running)
        return;
    size_t count = 0;
    for (struct xhci_trb event; count < XHCI_EVENT_TRBS && xhci_ring_pop(&xhci->events, &event);
         count++) {
        if (xhci_trb_type(&event) == TRB_COMMAND_EVENT)
            take_command_event(&xhci->command, &event);
        else if (xhci_trb_type(&event) == TRB_TRANSFER_EVENT)
            take_transfer_event(xhci, &event);
    }
    if (count > 0) {
        uint32_t next = xhci_ring_position(&xhci->events) & ~TRB_CYCLE;
        xhci_write_address(xhci, xhci->runtime + ERDP, next | ERDP_BUSY);
    }
}

uint64_t xhci_deadline(uint32_t milliseconds)
{
    return clock_microseconds() + (uint64_t)milliseconds * MICROSECONDS_PER_MILLISECOND;
}

// One step of a wait: sleeps a moment and polls. Returns false once `deadline` has passed or the
// controller has failed. It has polled even then, so look once more at what is awaited.
static bool poll_after_sleep(struct xhci *xhci, uint64_t deadline)
{
    bool in_time = !xhci->failure && clock_microseconds() < deadline;
    if (in_time)
        task_sleep(1);
    xhci_check_health(xhci);
    uint64_t now = clock_microseconds();
    xhci_poll(xhci);
    xhci->while_waiting(xhci->context, now);
    return in_time;
}

void xhci_sleep(struct xhci *xhci, uint32_t milliseconds)
{
    for (uint64_t deadline = xhci_deadline(milliseconds); poll_after_sleep(xhci, deadline);)
        continue;
}

bool xhci_await_job(struct xhci *xhci, const struct xhci_job *job, uint32_t milliseconds)
{
    uint64_t deadline = xhci_deadline(milliseconds);
    xhci_poll(xhci);
    while (job->code == CODE_PENDING && poll_after_sleep(xhci, deadline))
        continue;
    return job->code != CODE_PENDING;
}

bool xhci_await_bits(struct xhci *xhci, uint32_t offset, uint32_t mask, uint32_t wanted,
                     uint32_t milliseconds)
{
    uint64_t deadline = xhci_deadline(milliseconds);
    while ((xhci_read(xhci, offset) & mask) != wanted && poll_after_sleep(xhci, deadline))
        continue;
    return (xhci_read(xhci, offset) & mask) == wanted;
}

const char *xhci_describe(const struct xhci *xhci, enum xhci_code code)
{
    static const char *const texts[] = {
        [CODE_PENDING] = "no answer in time",
        [CODE_BUFFER_ERROR] = "data buffer error",
        [CODE_BABBLE] = "babble",
        [CODE_TRANSACTION_ERROR] = "transaction error",
        [CODE_TRB_ERROR] = "TRB error",
        [CODE_STALL] = "stall",
        [CODE_NO_RESOURCES] = "the controller has no room",
        [CODE_NO_BANDWIDTH] = "too little bandwidth",
        [CODE_NO_SLOTS] = "no slot is free",
        [CODE_PARAMETER_ERROR] = "parameter error",
        [CODE_CONTEXT_STATE_ERROR] = "context state error",
        [CODE_SPLIT_ERROR] = "split transaction error",
    };
    if (xhci->failure)
        return xhci->failure;
    if (code == CODE_SUCCESS)
        return NULL;
    return code < ARRAY_SIZE(texts) && texts[code] ? texts[code] : "unusual completion code";
}
