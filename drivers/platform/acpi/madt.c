// Reads the MADT, the multiple APIC description table (ACPI 6.5, section 5.2.12).
#include "drivers/platform/acpi/table.h"

#define APIC_ADDRESS 36
#define FIRST_ENTRY  44
#define ENTRY_HEADER 2 // a type and a length

enum entry_type {
    LOCAL_APIC = 0,
    ADDRESS_OVERRIDE = 5,
    LOCAL_X2APIC = 9
};

// Offsets within the entries.
enum {
    APIC_ID = 3,
    APIC_FLAGS = 4,
    OVERRIDE_ADDRESS = 4,
    X2APIC_ID = 4,
    X2APIC_FLAGS = 8,
};

#define CPU_ENABLED 1U

static void add_cpu(struct acpi_info *info, uint64_t id, uint64_t flags, uint32_t broadcast_id)
{
    if (!(flags & CPU_ENABLED) || id == broadcast_id || info->cpu_count == ACPI_MAX_CPUS)
        return;
    // Some firmware lists a CPU in both kinds of entry.
    for (size_t i = 0; i < info->cpu_count; i++) {
        if (info->apic_ids[i] == id)
            return;
    }
    info->apic_ids[info->cpu_count++] = (uint32_t)id;
}

static void read_entry(struct acpi_info *info, const struct acpi_table *entry)
{
    uint64_t type = acpi_table_field(entry, 0, 1);
    if (type == LOCAL_APIC) {
        add_cpu(info, acpi_table_field(entry, APIC_ID, 1), acpi_table_field(entry, APIC_FLAGS, 4),
                UINT8_MAX);
    } else if (type == LOCAL_X2APIC) {
        add_cpu(info, acpi_table_field(entry, X2APIC_ID, 4),
                acpi_table_field(entry, X2APIC_FLAGS, 4), UINT32_MAX);
    } else if (type == ADDRESS_OVERRIDE) {
        uint64_t address = acpi_table_field(entry, OVERRIDE_ADDRESS, 8);
        if (address != 0)
            info->apic_address = address;
    }
}

void acpi_read_madt(struct acpi_info *info, const struct acpi_table *madt)
{
    info->apic_address = acpi_table_field(madt, APIC_ADDRESS, 4);
    for (uint32_t offset = FIRST_ENTRY; offset < madt->length;) {
        uint32_t length = (uint32_t)acpi_table_field(madt, offset + 1, 1);
        if (length < ENTRY_HEADER || length > madt->length - offset)
            return;
        read_entry(info, &(struct acpi_table){madt->read, madt->address + offset, length});
        offset += length;
    }
}
