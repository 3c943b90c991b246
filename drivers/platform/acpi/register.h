// Access to the registers that ACPI tables name, in any address space.
#ifndef DRIVERS_PLATFORM_ACPI_REGISTER_H
#define DRIVERS_PLATFORM_ACPI_REGISTER_H

#include "drivers/platform/acpi/acpi.h"

// A register that is absent or cannot be mapped reads as 0 and ignores writes. Only an 8-bit
// register may lie in PCI configuration space. Call these with IRQs off.
uint16_t acpi_register_read16(struct acpi_register source);
void acpi_register_write16(struct acpi_register target, uint16_t value);
void acpi_register_write8(struct acpi_register target, uint8_t value);

#endif
