// Finding PCI devices, as the firmware set them up. Part of <cairn/driver.h>.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_DRIVER_PCI_H
#define CAIRN_DRIVER_PCI_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PCI_MAX_BARS 6

#define PCI_COMMAND_MEMORY     (1U << 1) // the device decodes its MMIO BARs
#define PCI_COMMAND_BUS_MASTER (1U << 2) // it may do DMA

// One function of a device. A zeroed one makes `pci_next` start from the beginning.
struct pci_device {
    uint16_t location; // the BDF: bus, slot and function, in 8, 5 and 3 bits
    uint16_t vendor_id;
    uint16_t device_id;
    uint32_t class_code; // class, subclass and interface, a byte each
};

enum pci_bar_kind {
    PCI_BAR_UNUSED, // also one without an address, and the upper half of a 64-bit one
    PCI_BAR_PORTS,
    PCI_BAR_MEMORY32,
    PCI_BAR_MEMORY64,
};

// A base address register (BAR). Its size is not here, since sizing a BAR means writing to it.
struct pci_bar {
    enum pci_bar_kind kind;
    uint64_t address; // physical, or the first port
};

// Steps `device`, zeroed at first, to the next function on any bus. Returns false after the last,
// and at once on a PC without PCI.
bool pci_next(struct pci_device *device);
// As `pci_next`, for functions with these IDs.
bool pci_find(struct pci_device *device, uint16_t vendor_id, uint16_t device_id);

struct pci_bar pci_read_bar(const struct pci_device *device, unsigned index);

uint16_t pci_command(const struct pci_device *device);
// Only for a device that the caller has identified. PCI_COMMAND_BUS_MASTER also lets the bridges
// above the device pass its DMA on.
void pci_set_command(const struct pci_device *device, uint16_t command);

static inline unsigned pci_bus(const struct pci_device *device)
{
    return device->location >> 8;
}

static inline unsigned pci_slot(const struct pci_device *device)
{
    return device->location >> 3 & 0x1F;
}

static inline unsigned pci_function(const struct pci_device *device)
{
    return device->location & 0x7;
}

#ifdef __cplusplus
}
#endif

#endif
