// Reads and writes the register that a generic address structure names (ACPI 6.5, section 5.2.3.2).
#include "drivers/platform/acpi/register.h"

#include "arch/x86/instructions.h"
#include "lib/assert.h"
#include "mm/vm/vm.h"

#define PCI_ADDRESS_PORT 0xCF8
#define PCI_DATA_PORT    0xCFC
#define PCI_ENABLE       (1U << 31)

static bool is_in(struct acpi_register candidate, enum acpi_space space)
{
    return candidate.address != 0 && candidate.space == space;
}

static volatile void *map_if_memory(struct acpi_register candidate, size_t size)
{
    return is_in(candidate, ACPI_MEMORY) ? vm_map_device(candidate.address, size, VM_UNCACHED)
                                         : NULL;
}

uint16_t acpi_register_read16(struct acpi_register source)
{
    ASSERT(!is_in(source, ACPI_PCI));
    if (is_in(source, ACPI_PORT))
        return x86_in16((uint16_t)source.address);
    volatile uint16_t *memory = map_if_memory(source, sizeof(*memory));
    uint16_t value = memory ? *memory : 0;
    vm_unmap_device(memory);
    return value;
}

void acpi_register_write16(struct acpi_register target, uint16_t value)
{
    ASSERT(!is_in(target, ACPI_PCI));
    if (is_in(target, ACPI_PORT))
        x86_out16((uint16_t)target.address, value);
    volatile uint16_t *memory = map_if_memory(target, sizeof(*memory));
    if (memory)
        *memory = value;
    vm_unmap_device(memory);
}

// The address holds a device on bus 0, a function and an offset, in 16 bits each.
static void write_pci(uint64_t address, uint8_t value)
{
    uint32_t device = address >> 32 & 0x1F;
    uint32_t function = address >> 16 & 0x07;
    uint32_t offset = address & 0xFF;
    x86_out32(PCI_ADDRESS_PORT, PCI_ENABLE | device << 11 | function << 8 | (offset & ~3U));
    x86_out8((uint16_t)(PCI_DATA_PORT + offset % 4), value);
}

void acpi_register_write8(struct acpi_register target, uint8_t value)
{
    if (is_in(target, ACPI_PORT))
        x86_out8((uint16_t)target.address, value);
    if (is_in(target, ACPI_PCI))
        write_pci(target.address, value);
    volatile uint8_t *memory = map_if_memory(target, sizeof(*memory));
    if (memory)
        *memory = value;
    vm_unmap_device(memory);
}
