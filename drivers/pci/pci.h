// What the kernel may ask of PCI, beyond <cairn/driver.h>.
#ifndef DRIVERS_PCI_PCI_H
#define DRIVERS_PCI_PCI_H

#include <cairn/driver.h>

// A format and its arguments, for a device's place such as 00:1f.2.
#define PCI_LOCATION_FORMAT  "%02x:%02x.%u"
#define PCI_LOCATION(device) pci_bus(device), pci_slot(device), pci_function(device)

#define PCI_CONFIG_SPACE_SIZE    256U
#define PCI_COMMAND_INTX_DISABLE (1U << 10)

// Class codes. The first lacks the interface byte.
#define PCI_CLASS_USB  0x0C03U
#define PCI_CLASS_EHCI 0x0C0320U
#define PCI_CLASS_XHCI 0x0C0330U

// The header types of configuration space.
enum pci_layout {
    PCI_LAYOUT_DEVICE,
    PCI_LAYOUT_BRIDGE,
    PCI_LAYOUT_CARDBUS,
};

enum pci_layout pci_header_layout(const struct pci_device *device);

// Returns the offset of the capability with that ID, or 0.
unsigned pci_find_capability(const struct pci_device *device, uint8_t id);

// Clears and then sets bits of the command register, in one step for all CPUs.
void pci_change_command(const struct pci_device *device, uint16_t clear, uint16_t set);

// Whether `pci_irq_attach` has left any handler attached.
bool pci_irq_any_attached(void);

#endif
