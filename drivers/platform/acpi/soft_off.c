// Finds `Name (_S5, Package () {a, b, ...})` in AML code (ACPI 6.5, sections 7.4.2 and 20.2).
// Firmware fills this package with constants, so matching bytes is enough: no AML interpreter.
#include "drivers/platform/acpi/table.h"
#include "lib/bits.h"
#include "lib/string.h"

enum opcode {
    OP_ZERO = 0x00,
    OP_ONE = 0x01,
    OP_NAME = 0x08,
    OP_BYTE = 0x0A,
    OP_WORD = 0x0B,
    OP_DWORD = 0x0C,
    OP_PACKAGE = 0x12,
    OP_ROOT = '\\',
};

#define NAME_SIZE          4U
#define EXTRA_LENGTH_SHIFT 6 // the top two bits of a PkgLength count its further bytes
#define SLEEP_TYPE_MASK    7U
#define CHUNK_SIZE         512U

struct cursor {
    const struct acpi_table *code;
    uint32_t offset; // beyond the table's length once a read has run off its end
};

static uint32_t take(struct cursor *cursor, uint32_t size)
{
    cursor->offset += size;
    return (uint32_t)acpi_table_field(cursor->code, cursor->offset - size, size);
}

static bool take_constant(struct cursor *cursor, uint32_t *value)
{
    uint32_t opcode = take(cursor, 1);
    if (opcode == OP_ZERO || opcode == OP_ONE)
        *value = opcode;
    else if (opcode == OP_BYTE || opcode == OP_WORD || opcode == OP_DWORD)
        *value = take(cursor, 1U << (opcode - OP_BYTE));
    else
        return false;
    return cursor->offset <= cursor->code->length;
}

static bool is_declared_at(const struct acpi_table *code, uint32_t name)
{
    uint64_t before = acpi_table_field(code, name - 1, 1);
    return (before == OP_ROOT ? acpi_table_field(code, name - 2, 1) : before) == OP_NAME;
}

static void read_package(struct acpi_info *info, struct cursor cursor)
{
    if (take(&cursor, 1) != OP_PACKAGE)
        return;
    uint32_t extra_length_bytes = take(&cursor, 1) >> EXTRA_LENGTH_SHIFT;
    cursor.offset += extra_length_bytes;
    uint32_t count = take(&cursor, 1);
    uint32_t first;
    if (count == 0 || !take_constant(&cursor, &first))
        return;
    uint32_t second = first >> 8; // a lone element holds both types, a byte each
    if (count > 1 && !take_constant(&cursor, &second))
        return;
    info->soft_off[0] = first & SLEEP_TYPE_MASK;
    info->soft_off[1] = second & SLEEP_TYPE_MASK;
    info->has_soft_off = true;
}

void acpi_find_soft_off(struct acpi_info *info, const struct acpi_table *code)
{
    for (uint32_t start = ACPI_HEADER_SIZE; start < code->length; start += CHUNK_SIZE) {
        // The extra bytes complete a name that starts near the chunk's end.
        char chunk[CHUNK_SIZE + NAME_SIZE - 1];
        size_t size = min_size(sizeof(chunk), code->length - start);
        if (info->has_soft_off || !code->read(chunk, code->address + start, size))
            return;
        for (uint32_t i = 0; i + NAME_SIZE <= size && !info->has_soft_off; i++) {
            if (chunk[i] == '_' && memcmp(chunk + i, "_S5_", NAME_SIZE) == 0 &&
                is_declared_at(code, start + i))
                read_package(info, (struct cursor){code, start + i + NAME_SIZE});
        }
    }
}
