// What the firmware's ACPI tables say about power, timers and CPUs. The parser checks all input.
#ifndef DRIVERS_PLATFORM_ACPI_ACPI_H
#define DRIVERS_PLATFORM_ACPI_ACPI_H

#include "boot/boot_info.h"

#define ACPI_MAX_CPUS 256

enum acpi_space {
    ACPI_MEMORY,
    ACPI_PORT,
    ACPI_PCI
};

struct acpi_register {
    enum acpi_space space;
    uint64_t address; // 0 if the machine has no such register
};

// All zero describes a machine without ACPI.
struct acpi_info {
    // From the FADT. A hardware-reduced machine has `sleep_control` and `reset` only.
    struct acpi_register pm1_control[2]; // PM1a_CNT and PM1b_CNT
    struct acpi_register sleep_control;
    struct acpi_register reset;
    uint8_t reset_value;
    uint16_t smi_port; // SMI_CMD: writing `enable_value` here asks for ACPI mode
    uint8_t enable_value;
    uint16_t timer_port;
    bool timer_has_32_bits; // else 24

    // From \_S5: the SLP_TYP values that switch the machine off, for PM1a and PM1b.
    bool has_soft_off;
    uint8_t soft_off[2];

    // From the MADT: the enabled CPUs, each once, up to the limit.
    uint64_t apic_address;
    size_t cpu_count;
    uint32_t apic_ids[ACPI_MAX_CPUS];
    bool nmi_is_active_low; // at LINT1 of the first, which is the boot CPU

    char damaged[5]; // the signature of the first table that was needed but invalid, or empty
};

// Fills `info` from the valid tables. `root` is the loader's copy of the RSDP; if that is empty or
// damaged, the BIOS areas are searched. Returns false if there is no RSDP.
bool acpi_parse(struct acpi_info *info, boot_reader *read, const void *root, size_t root_size);

#endif
