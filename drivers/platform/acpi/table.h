// One ACPI table in physical memory, and the readers of each kind. Private to the parser.
#ifndef DRIVERS_PLATFORM_ACPI_TABLE_H
#define DRIVERS_PLATFORM_ACPI_TABLE_H

#include "drivers/platform/acpi/acpi.h"

#define ACPI_SIGNATURE_SIZE 4
#define ACPI_HEADER_SIZE    36U

struct acpi_table {
    boot_reader *read;
    uint64_t address;
    uint32_t length;
};

// The physical addresses that the RSDP gives. Either may be 0.
struct acpi_root {
    uint64_t xsdt;
    uint64_t rsdt;
};

uint8_t acpi_sum(const uint8_t *bytes, size_t size);

bool acpi_table_is(boot_reader *read, uint64_t address, const char *signature);
// Returns false unless signature, length and checksum are right and all of it can be read.
bool acpi_table_open(struct acpi_table *table, boot_reader *read, uint64_t address,
                     const char *signature);
// Reads a number of 1 to 8 bytes. A field beyond the table's end reads as 0, which means "absent".
uint64_t acpi_table_field(const struct acpi_table *table, uint32_t offset, uint32_t size);

bool acpi_find_root(struct acpi_root *root, boot_reader *read, const void *copy, size_t copy_size);
void acpi_read_fadt(struct acpi_info *info, const struct acpi_table *fadt);
bool acpi_open_dsdt(struct acpi_table *dsdt, const struct acpi_table *fadt);
void acpi_read_madt(struct acpi_info *info, const struct acpi_table *madt);
// Searches a DSDT or SSDT for \_S5, unless `info` has it already.
void acpi_find_soft_off(struct acpi_info *info, const struct acpi_table *code);

#endif
