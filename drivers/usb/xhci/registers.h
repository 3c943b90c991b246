// The controller's registers (xHCI 1.2, chapter 5), by their names there. For this folder alone.
#ifndef DRIVERS_USB_XHCI_REGISTERS_H
#define DRIVERS_USB_XHCI_REGISTERS_H

#include "drivers/pci/mmio.h"
#include "drivers/usb/xhci/xhci.h"

// Capability registers, from the start of the BAR.
#define CAPLENGTH  0x00U // with HCIVERSION in its upper half
#define HCSPARAMS1 0x04U
#define HCSPARAMS2 0x08U
#define HCCPARAMS1 0x10U
#define DBOFF      0x14U
#define RTSOFF     0x18U

#define HCCPARAMS1_64_BYTE_CONTEXTS (1U << 2) // CSZ

// Operational registers, from `xhci.operational`.
#define USBCMD       0x00U
#define USBSTS       0x04U
#define PAGESIZE     0x08U
#define CRCR         0x18U
#define DCBAAP       0x30U
#define CONFIG       0x38U
#define PORTSC(port) (0x3F0U + 0x10U * (port)) // ports count from 1

#define USBCMD_RUN       (1U << 0)
#define USBCMD_RESET     (1U << 1)
#define USBSTS_HALTED    (1U << 0)
#define USBSTS_BUS_ERROR (1U << 2)  // HSE
#define USBSTS_NOT_READY (1U << 11) // CNR
#define USBSTS_ERROR     (1U << 12) // HCE
#define CRCR_ABORT       (1U << 2)
#define CRCR_RUNNING     (1U << 3)
#define CONFIG_SLOTS     0xFFU

// The first interrupter's registers, from `xhci.runtime`.
#define ERSTSZ       0x28U
#define ERSTBA       0x30U
#define ERDP         0x38U
#define RUNTIME_SIZE 0x40U

#define ERDP_BUSY (1U << 3) // EHB; a 1 clears it

#define NO_DEVICE UINT32_MAX // what any register reads as once the controller has left the bus

static inline uint32_t xhci_read(const struct xhci *xhci, uint32_t offset)
{
    return mmio_read32(xhci->registers + offset);
}

static inline void xhci_write(const struct xhci *xhci, uint32_t offset, uint32_t value)
{
    mmio_write32(xhci->registers + offset, value);
}

// For a 64-bit register. The controller acts on the write of the upper half.
static inline void xhci_write_address(const struct xhci *xhci, uint32_t offset, uint32_t value)
{
    xhci_write(xhci, offset, value);
    xhci_write(xhci, offset + 4, 0);
}

static inline void xhci_change_command(const struct xhci *xhci, uint32_t clear, uint32_t set)
{
    uint32_t command = xhci_read(xhci, xhci->operational + USBCMD);
    if (command != NO_DEVICE)
        xhci_write(xhci, xhci->operational + USBCMD, (command & ~clear) | set);
}

// Slot 0 is the command ring.
static inline void xhci_ring_doorbell(const struct xhci *xhci, unsigned slot, unsigned dci)
{
    xhci_write(xhci, xhci->doorbells + 4 * slot, dci);
}

#endif
