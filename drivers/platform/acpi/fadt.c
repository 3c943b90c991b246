// Reads the FADT, the fixed ACPI description table (ACPI 6.5, section 5.2.9).
#include "drivers/platform/acpi/table.h"

// Offsets. An X_ field, where it is there and usable, replaces the older one.
enum field {
    DSDT = 40,
    SMI_COMMAND = 48, // SMI_CMD
    ACPI_ENABLE = 52,
    PM1A_CONTROL = 64, // PM1a_CNT_BLK
    PM1B_CONTROL = 68, // PM1b_CNT_BLK
    PM_TIMER = 76,     // PM_TMR_BLK
    PM_TIMER_LENGTH = 91,
    FLAGS = 112,
    RESET_REGISTER = 116,
    RESET_VALUE = 128,
    X_DSDT = 140,
    X_PM1A_CONTROL = 172,
    X_PM1B_CONTROL = 184,
    X_PM_TIMER = 208,
    SLEEP_CONTROL = 244,
};

#define FLAG_32_BIT_TIMER     (1U << 8)  // TMR_VAL_EXT
#define FLAG_RESET_REGISTER   (1U << 10) // RESET_REG_SUP
#define FLAG_HARDWARE_REDUCED (1U << 20) // HW_REDUCED_ACPI

// A generic address structure (GAS) has its address space in byte 0, and its address here.
#define GENERIC_ADDRESS 4

static uint16_t port_or_none(uint64_t address)
{
    return address <= UINT16_MAX ? (uint16_t)address : 0;
}

static struct acpi_register read_generic(const struct acpi_table *fadt, enum field field,
                                         enum acpi_space last_space)
{
    uint64_t space = acpi_table_field(fadt, field, 1);
    uint64_t address = acpi_table_field(fadt, field + GENERIC_ADDRESS, 8);
    if (space > last_space)
        return (struct acpi_register){0};
    return (struct acpi_register){(enum acpi_space)space,
                                  space == ACPI_PORT ? port_or_none(address) : address};
}

static uint16_t read_port(const struct acpi_table *fadt, enum field field)
{
    return port_or_none(acpi_table_field(fadt, field, 4));
}

static struct acpi_register read_either(const struct acpi_table *fadt, enum field extended,
                                        enum field original)
{
    struct acpi_register found = read_generic(fadt, extended, ACPI_PORT);
    return found.address ? found : (struct acpi_register){ACPI_PORT, read_port(fadt, original)};
}

static uint16_t read_timer_port(const struct acpi_table *fadt)
{
    if (acpi_table_field(fadt, PM_TIMER_LENGTH, 1) != sizeof(uint32_t))
        return 0;
    struct acpi_register timer = read_either(fadt, X_PM_TIMER, PM_TIMER);
    return timer.space == ACPI_PORT ? (uint16_t)timer.address : read_port(fadt, PM_TIMER);
}

void acpi_read_fadt(struct acpi_info *info, const struct acpi_table *fadt)
{
    uint64_t flags = acpi_table_field(fadt, FLAGS, 4);
    if ((flags & FLAG_RESET_REGISTER) && fadt->length > RESET_VALUE) {
        info->reset = read_generic(fadt, RESET_REGISTER, ACPI_PCI);
        info->reset_value = (uint8_t)acpi_table_field(fadt, RESET_VALUE, 1);
    }
    if (flags & FLAG_HARDWARE_REDUCED) {
        info->sleep_control = read_generic(fadt, SLEEP_CONTROL, ACPI_PORT);
        return;
    }
    info->pm1_control[0] = read_either(fadt, X_PM1A_CONTROL, PM1A_CONTROL);
    info->pm1_control[1] = read_either(fadt, X_PM1B_CONTROL, PM1B_CONTROL);
    info->smi_port = read_port(fadt, SMI_COMMAND);
    info->enable_value = (uint8_t)acpi_table_field(fadt, ACPI_ENABLE, 1);
    info->timer_port = read_timer_port(fadt);
    info->timer_has_32_bits = flags & FLAG_32_BIT_TIMER;
}

bool acpi_open_dsdt(struct acpi_table *dsdt, const struct acpi_table *fadt)
{
    return acpi_table_open(dsdt, fadt->read, acpi_table_field(fadt, X_DSDT, 8), "DSDT") ||
           acpi_table_open(dsdt, fadt->read, acpi_table_field(fadt, DSDT, 4), "DSDT");
}
