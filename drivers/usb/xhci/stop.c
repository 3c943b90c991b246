// Stops a controller: when it breaks, and before the PC switches off.
#include "drivers/usb/xhci/internal.h"

static void halt(struct xhci *xhci)
{
    if (xhci->is_running)
        xhci_change_command(xhci, USBCMD_RUN, 0);
    xhci->is_running = false;
}

// Its memory stays allocated, since a broken controller may still write there.
void xhci_fail(struct xhci *xhci, const char *reason)
{
    if (xhci->failure)
        return;
    xhci->failure = reason;
    halt(xhci);
    xhci_allow_dma(xhci, false);
}

void xhci_check_health(struct xhci *xhci)
{
    if (!xhci->is_running)
        return;
    uint32_t status = xhci_read(xhci, xhci->operational + USBSTS);
    uint32_t command = xhci_read(xhci, xhci->operational + USBCMD);
    if (status == NO_DEVICE)
        xhci_fail(xhci, "it has left the PCI bus");
    else if (status & USBSTS_BUS_ERROR)
        xhci_fail(xhci, "its DMA has failed");
    else if ((status & USBSTS_ERROR) || !(command & USBCMD_RUN))
        xhci_fail(xhci, "it has stopped by itself");
}

void xhci_shut_down(struct xhci *xhci)
{
    xhci_restore_intel_ports(xhci);
    halt(xhci);
}
