// Checks a table's header and checksum, and keeps every read inside the table.
#include "drivers/platform/acpi/table.h"

#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/string.h"

#define HEADER_LENGTH 4
#define MAX_LENGTH    (16 * MIB) // far above any real table; bounds the time that a checksum takes
#define CHUNK_SIZE    512U

uint8_t acpi_sum(const uint8_t *bytes, size_t size)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += bytes[i];
    return sum;
}

static bool sums_to_zero(const struct acpi_table *table)
{
    uint8_t sum = 0;
    for (uint32_t offset = 0; offset < table->length; offset += CHUNK_SIZE) {
        uint8_t chunk[CHUNK_SIZE];
        size_t size = min_size(CHUNK_SIZE, table->length - offset);
        if (!table->read(chunk, table->address + offset, size))
            return false;
        sum += acpi_sum(chunk, size);
    }
    return sum == 0;
}

bool acpi_table_is(boot_reader *read, uint64_t address, const char *signature)
{
    char found[ACPI_SIGNATURE_SIZE];
    return address != 0 && address <= UINT64_MAX - MAX_LENGTH &&
           read(found, address, sizeof(found)) && memcmp(found, signature, sizeof(found)) == 0;
}

bool acpi_table_open(struct acpi_table *table, boot_reader *read, uint64_t address,
                     const char *signature)
{
    *table = (struct acpi_table){.read = read, .address = address};
    return acpi_table_is(read, address, signature) &&
           read(&table->length, address + HEADER_LENGTH, sizeof(table->length)) &&
           table->length >= ACPI_HEADER_SIZE && table->length <= MAX_LENGTH && sums_to_zero(table);
}

uint64_t acpi_table_field(const struct acpi_table *table, uint32_t offset, uint32_t size)
{
    ASSERT(size >= 1 && size <= sizeof(uint64_t));
    uint64_t value = 0;
    bool inside = offset <= table->length && size <= table->length - offset;
    return inside && table->read(&value, table->address + offset, size) ? value : 0;
}
