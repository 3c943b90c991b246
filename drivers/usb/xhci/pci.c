// What the controller needs done in its PCI configuration space.
#include "drivers/pci/pci.h"

#include "drivers/usb/xhci/internal.h"

#define REGISTER_BAR        0x10U
#define REGISTER_BAR_HIGH   0x14U
#define REGISTER_SUBSYSTEM  0x2CU
#define BAR_FLAGS           0xFU
#define MOST_REGISTER_BYTES (16U << 20)

// PCI Power Management 1.2.
#define CAPABILITY_POWER     0x01
#define POWER_CONTROL        4 // PMCSR, from the capability
#define POWER_STATE          0x3U
#define WAKE_UP_MICROSECONDS 10000

// In Intel's 7, 8 and 9 series chipsets each port is wired to both an EHCI and the xHCI. The masks
// tell which ports the firmware lets a driver move.
#define VENDOR_INTEL 0x8086
#define XUSB2PR      0xD0U
#define XUSB2PRM     0xD4U
#define USB3_PSSEN   0xD8U
#define USB3PRM      0xDCU
#define SONY_VAIO_T  0x90A8104DU // a subsystem whose ports stop working if they are moved

// Firmware may leave an unused controller in D3hot, which it may leave with its BAR cleared.
static void wake(const struct pci_device *pci, struct pci_bar bar)
{
    unsigned capability = pci_find_capability(pci, CAPABILITY_POWER);
    if (capability == 0 || capability + POWER_CONTROL >= PCI_CONFIG_SPACE_SIZE)
        return;
    uint32_t control = pci_read32(pci, capability + POWER_CONTROL);
    if ((control & POWER_STATE) == 0)
        return;
    pci_write32(pci, capability + POWER_CONTROL, control & ~POWER_STATE);
    clock_delay(WAKE_UP_MICROSECONDS);
    pci_write32(pci, REGISTER_BAR, (uint32_t)bar.address);
    if (bar.kind == PCI_BAR_MEMORY64)
        pci_write32(pci, REGISTER_BAR_HIGH, (uint32_t)(bar.address >> 32));
}

// The address bits that cannot be set give the size. Decoding is off meanwhile, or the controller
// would answer for another device's addresses.
static uint32_t measure_bar(const struct pci_device *pci)
{
    uint16_t command = pci_command(pci);
    uint32_t address = pci_read32(pci, REGISTER_BAR);
    pci_change_command(pci, PCI_COMMAND_MEMORY, 0);
    pci_write32(pci, REGISTER_BAR, UINT32_MAX);
    uint32_t size = -(pci_read32(pci, REGISTER_BAR) & ~BAR_FLAGS);
    pci_write32(pci, REGISTER_BAR, address);
    pci_change_command(pci, 0, command & PCI_COMMAND_MEMORY);
    return size;
}

const char *xhci_map_registers(struct xhci *xhci)
{
    const struct pci_device *pci = &xhci->pci;
    struct pci_bar bar = pci_read_bar(pci, 0);
    if (bar.kind != PCI_BAR_MEMORY32 && bar.kind != PCI_BAR_MEMORY64)
        return "the firmware gave its registers no address";
    xhci->bar = bar.address;
    wake(pci, bar);
    xhci->registers_size = measure_bar(pci);
    if (xhci->registers_size < PORTSC(1) || xhci->registers_size > MOST_REGISTER_BYTES)
        return "its BAR has an impossible size";
    xhci->registers = vm_map_device(bar.address, xhci->registers_size, VM_UNCACHED);
    if (!xhci->registers)
        return "its registers are beyond this CPU's reach";
    pci_change_command(pci, 0, PCI_COMMAND_MEMORY);
    return NULL;
}

// It is polled, so its interrupt pin is turned off for the sake of those that share the line.
void xhci_allow_dma(const struct xhci *xhci, bool allowed)
{
    uint16_t command = PCI_COMMAND_MEMORY | PCI_COMMAND_INTX_DISABLE;
    pci_set_command(&xhci->pci, allowed ? command | PCI_COMMAND_BUS_MASTER : command);
}

// Later chipsets have no EHCI, and give those registers no such meaning.
static bool has_intel_ehci_beside(const struct pci_device *xhci)
{
    for (struct pci_device other = {0}; pci_next(&other) && pci_bus(&other) <= pci_bus(xhci);) {
        if (pci_bus(&other) == pci_bus(xhci) && other.vendor_id == VENDOR_INTEL &&
            other.class_code == PCI_CLASS_EHCI)
            return true;
    }
    return false;
}

// Returns those that were not the xHCI's before.
static uint32_t move_ports(const struct pci_device *pci, unsigned routing, unsigned mask)
{
    uint32_t before = pci_read32(pci, routing);
    uint32_t moved = pci_read32(pci, mask) & ~before;
    pci_write32(pci, routing, before | moved);
    return moved;
}

// SuperSpeed comes first, or a fast device would settle for high speed.
void xhci_route_intel_ports(struct xhci *xhci)
{
    const struct pci_device *pci = &xhci->pci;
    if (pci->vendor_id != VENDOR_INTEL || pci_read32(pci, REGISTER_SUBSYSTEM) == SONY_VAIO_T ||
        !has_intel_ehci_beside(pci))
        return;
    xhci->moved_usb3_ports |= move_ports(pci, USB3_PSSEN, USB3PRM);
    xhci->moved_usb2_ports |= move_ports(pci, XUSB2PR, XUSB2PRM);
}

static void return_ports(const struct pci_device *pci, unsigned routing, uint32_t ports)
{
    if (ports != 0)
        pci_write32(pci, routing, pci_read32(pci, routing) & ~ports);
}

// Some of these PCs switch on again by themselves if they go off with the ports on the xHCI.
void xhci_restore_intel_ports(const struct xhci *xhci)
{
    return_ports(&xhci->pci, USB3_PSSEN, xhci->moved_usb3_ports);
    return_ports(&xhci->pci, XUSB2PR, xhci->moved_usb2_ports);
}
