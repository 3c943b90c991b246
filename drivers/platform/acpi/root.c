// Finds the RSDP, the root system description pointer (ACPI 6.5, section 5.2.5).
#include "drivers/platform/acpi/table.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/string.h"

#define EBDA_SEGMENT_AT 0x40E
#define EBDA_SEARCHED   KIB
#define BIOS_START      0xE0000
#define BIOS_SIZE       (128 * KIB)
#define PARAGRAPH       16U // the RSDP's alignment, and the unit of a real-mode segment
#define CHUNK_SIZE      KIB

#define FIRST_EXTENDED_REVISION 2

struct __attribute__((packed)) rsdp {
    char signature[8];
    uint8_t checksum;
    char oem_id[6];
    uint8_t revision;
    uint32_t rsdt;
    // ACPI 1.0 ends here.
    uint32_t length;
    uint64_t xsdt;
    uint8_t extended_checksum;
    uint8_t reserved[3];
};

#define ORIGINAL_SIZE offsetof(struct rsdp, length)

static bool decode(struct acpi_root *root, const uint8_t *bytes, size_t size)
{
    const struct rsdp *rsdp = (const struct rsdp *)bytes;
    if (size < ORIGINAL_SIZE || memcmp(bytes, "RSD PTR ", sizeof(rsdp->signature)) != 0 ||
        acpi_sum(bytes, ORIGINAL_SIZE) != 0)
        return false;
    bool extended = rsdp->revision >= FIRST_EXTENDED_REVISION && size >= sizeof(*rsdp) &&
                    rsdp->length >= sizeof(*rsdp) && acpi_sum(bytes, sizeof(*rsdp)) == 0;
    *root = (struct acpi_root){.rsdt = rsdp->rsdt, .xsdt = extended ? rsdp->xsdt : 0};
    return true;
}

static bool search(struct acpi_root *root, boot_reader *read, uint64_t start, size_t size)
{
    ASSERT(start % PARAGRAPH == 0 && size % CHUNK_SIZE == 0);
    for (size_t done = 0; done < size; done += CHUNK_SIZE) {
        // The extra bytes complete an RSDP that starts near the chunk's end.
        uint8_t chunk[CHUNK_SIZE + sizeof(struct rsdp)];
        size_t length = min_size(sizeof(chunk), size - done);
        if (!read(chunk, start + done, length))
            return false;
        for (size_t offset = 0; offset < CHUNK_SIZE; offset += PARAGRAPH) {
            if (decode(root, chunk + offset, length - offset))
                return true;
        }
    }
    return false;
}

static bool search_ebda(struct acpi_root *root, boot_reader *read)
{
    enum {
        LOWEST = 0x80000,
        HIGHEST = 0xA0000 - EBDA_SEARCHED
    };
    uint16_t segment;
    if (!read(&segment, EBDA_SEGMENT_AT, sizeof(segment)))
        return false;
    // Under UEFI there is no BIOS data area, so `segment` is arbitrary and may point at MMIO.
    uint32_t start = segment * PARAGRAPH;
    return start >= LOWEST && start <= HIGHEST && search(root, read, start, EBDA_SEARCHED);
}

bool acpi_find_root(struct acpi_root *root, boot_reader *read, const void *copy, size_t copy_size)
{
    return decode(root, copy, copy_size) || search_ebda(root, read) ||
           search(root, read, BIOS_START, BIOS_SIZE);
}
