// Walks the XSDT or RSDT, and hands each table to its reader.
#include "drivers/platform/acpi/acpi.h"

#include "drivers/platform/acpi/table.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/string.h"

#define MAX_TABLES 256

struct walk {
    struct acpi_info *info;
    struct acpi_table list;
    uint32_t entry_size;
};

static void note_damage(struct acpi_info *info, const char *signature)
{
    if (info->damaged[0] == '\0')
        memcpy(info->damaged, signature, ACPI_SIGNATURE_SIZE);
}

static bool open_list(struct walk *walk, boot_reader *read, uint64_t address, const char *signature,
                      uint32_t entry_size)
{
    walk->entry_size = entry_size;
    if (acpi_table_open(&walk->list, read, address, signature))
        return true;
    if (address != 0)
        note_damage(walk->info, signature);
    return false;
}

// Opens the next valid table with this signature, from entry `*index` on.
static bool open_next(const struct walk *walk, const char *signature, uint32_t *index,
                      struct acpi_table *table)
{
    ASSERT(walk->list.length >= ACPI_HEADER_SIZE); // `acpi_table_open` has accepted the list
    size_t count = min_size((walk->list.length - ACPI_HEADER_SIZE) / walk->entry_size, MAX_TABLES);
    while (*index < count) {
        uint32_t offset = ACPI_HEADER_SIZE + (*index)++ * walk->entry_size;
        uint64_t address = acpi_table_field(&walk->list, offset, walk->entry_size);
        if (acpi_table_open(table, walk->list.read, address, signature))
            return true;
        if (acpi_table_is(walk->list.read, address, signature))
            note_damage(walk->info, signature);
    }
    return false;
}

static void read_tables(const struct walk *walk)
{
    struct acpi_info *info = walk->info;
    struct acpi_table table;
    struct acpi_table code;
    if (open_next(walk, "FACP", &(uint32_t){0}, &table)) {
        acpi_read_fadt(info, &table);
        if (acpi_open_dsdt(&code, &table))
            acpi_find_soft_off(info, &code);
        else
            note_damage(info, "DSDT");
    }
    for (uint32_t index = 0; !info->has_soft_off && open_next(walk, "SSDT", &index, &code);)
        acpi_find_soft_off(info, &code);
    if (open_next(walk, "APIC", &(uint32_t){0}, &table))
        acpi_read_madt(info, &table);
}

bool acpi_parse(struct acpi_info *info, boot_reader *read, const void *root, size_t root_size)
{
    memset(info, 0, sizeof(*info));
    struct acpi_root lists;
    if (!acpi_find_root(&lists, read, root, root_size))
        return false;
    struct walk walk = {.info = info};
    if (open_list(&walk, read, lists.xsdt, "XSDT", sizeof(uint64_t)) ||
        open_list(&walk, read, lists.rsdt, "RSDT", sizeof(uint32_t)))
        read_tables(&walk);
    return true;
}
