// Reads and writes MMIO.
#include "drivers/pci/mmio.h"

#include <cairn/driver.h>

uint32_t mmio_read32(const volatile void *address)
{
    uint32_t value = *(const volatile uint32_t *)address;
    kdma_barrier();
    return value;
}

void mmio_write32(volatile void *address, uint32_t value)
{
    kdma_barrier();
    *(volatile uint32_t *)address = value;
}

void mmio_write8(volatile void *address, uint8_t value)
{
    kdma_barrier();
    *(volatile uint8_t *)address = value;
}
