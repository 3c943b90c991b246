// Accesses to a device's registers, each of exactly the stated width. No access to a DMA buffer
// moves across one. They are calls so that a host test can link a model of the device in their
// place.
#ifndef DRIVERS_PCI_MMIO_H
#define DRIVERS_PCI_MMIO_H

#include <stdint.h>

uint32_t mmio_read32(const volatile void *address);
void mmio_write32(volatile void *address, uint32_t value);
void mmio_write8(volatile void *address, uint8_t value);

#endif
