// Runs the controller's commands, one at a time (xHCI 1.2, section 4.6).
#include "drivers/usb/xhci/internal.h"

#define COMMAND_MILLISECONDS 5000

void xhci_reset_commands(struct xhci *xhci)
{
    xhci_ring_init(&xhci->commands, xhci->memory->command_ring, XHCI_RING_TRBS);
    xhci_write_address(xhci, xhci->operational + CRCR, xhci_ring_position(&xhci->commands));
}

// Returns false if the ring does not stop. One that has stopped may be set up afresh.
static bool abort_command(struct xhci *xhci)
{
    uint32_t crcr = xhci->operational + CRCR;
    xhci_write_address(xhci, crcr, xhci_address_of(xhci->commands.trbs) | CRCR_ABORT);
    if (!xhci_await_bits(xhci, crcr, CRCR_RUNNING, 0, COMMAND_MILLISECONDS))
        return false;
    xhci_poll(xhci);
    xhci_reset_commands(xhci);
    return true;
}

// Address Device waits for the device, which may never answer. Any other command that does not end
// is the controller's fault.
const char *xhci_command(struct xhci *xhci, uint32_t control, uint32_t parameter)
{
    if (xhci->failure)
        return xhci->failure;
    struct xhci_trb trb = {.parameter = parameter, .control = control};
    xhci->command = (struct xhci_job){.last_trb = xhci_ring_push(&xhci->commands, &trb, 1)};
    xhci_ring_doorbell(xhci, 0, 0);
    if (!xhci_await_job(xhci, &xhci->command, COMMAND_MILLISECONDS) && !xhci->failure &&
        (xhci_trb_type(&trb) != TRB_ADDRESS_DEVICE || !abort_command(xhci)))
        xhci_fail(xhci, "it does not answer commands");
    return xhci_describe(xhci, xhci->command.code);
}
