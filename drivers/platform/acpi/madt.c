// Reads the MADT, the multiple APIC description table (ACPI 6.5, section 5.2.12).
#include "drivers/platform/acpi/table.h"

#define APIC_ADDRESS 36
#define FIRST_ENTRY  44
#define ENTRY_HEADER 2 // a type and a length

enum entry_type {
    LOCAL_APIC = 0,
    LOCAL_APIC_NMI = 4,
    ADDRESS_OVERRIDE = 5,
    LOCAL_X2APIC = 9,
    LOCAL_X2APIC_NMI = 10
};

// Offsets within the entries.
enum {
    APIC_UID = 2,
    APIC_ID = 3,
    APIC_FLAGS = 4,
    NMI_UID = 2,
    NMI_FLAGS = 3,
    NMI_PIN = 5,
    OVERRIDE_ADDRESS = 4,
    X2APIC_ID = 4,
    X2APIC_FLAGS = 8,
    X2APIC_UID = 12,
    X2APIC_NMI_FLAGS = 2,
    X2APIC_NMI_UID = 4,
    X2APIC_NMI_PIN = 8,
};

#define CPU_ENABLED 1U
#define POLARITY    3U
#define ACTIVE_LOW  3U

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

// Any pin but LINT1 is taken for a fault in the table: LINT0 carries the PIC's IRQs.
static void note_nmi(struct acpi_info *info, uint64_t pin, uint64_t flags)
{
    if (pin == 1)
        info->nmi_is_active_low = (flags & POLARITY) == ACTIVE_LOW;
}

// An NMI entry names its CPU by the UID that the CPU's own entry has, or all CPUs by all ones.
static void read_nmi_entry(struct acpi_info *info, const struct acpi_table *entry,
                           uint64_t boot_uid)
{
    uint64_t type = acpi_table_field(entry, 0, 1);
    if (type == LOCAL_APIC_NMI) {
        uint64_t uid = acpi_table_field(entry, NMI_UID, 1);
        if (uid == boot_uid || uid == UINT8_MAX)
            note_nmi(info, acpi_table_field(entry, NMI_PIN, 1),
                     acpi_table_field(entry, NMI_FLAGS, 2));
    } else if (type == LOCAL_X2APIC_NMI) {
        uint64_t uid = acpi_table_field(entry, X2APIC_NMI_UID, 4);
        if (uid == boot_uid || uid == UINT32_MAX)
            note_nmi(info, acpi_table_field(entry, X2APIC_NMI_PIN, 1),
                     acpi_table_field(entry, X2APIC_NMI_FLAGS, 2));
    }
}

static uint64_t uid_of(const struct acpi_table *cpu)
{
    return acpi_table_field(cpu, 0, 1) == LOCAL_APIC ? acpi_table_field(cpu, APIC_UID, 1)
                                                     : acpi_table_field(cpu, X2APIC_UID, 4);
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
    uint64_t boot_uid = UINT64_MAX;
    for (uint32_t offset = FIRST_ENTRY; offset < madt->length;) {
        uint32_t length = (uint32_t)acpi_table_field(madt, offset + 1, 1);
        if (length < ENTRY_HEADER || length > madt->length - offset)
            return;
        struct acpi_table entry = {madt->read, madt->address + offset, length};
        bool had_cpu = info->cpu_count != 0;
        read_entry(info, &entry);
        if (!had_cpu && info->cpu_count != 0)
            boot_uid = uid_of(&entry);
        read_nmi_entry(info, &entry, boot_uid);
        offset += length;
    }
}
