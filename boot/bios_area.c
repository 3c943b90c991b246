// Finds the EBDA from two words of the BIOS data area: its segment, and the size of low memory.
#include "boot/bios_area.h"

#define EXTENDED_DATA_SEGMENT 0x40E
#define LOW_MEMORY_KIB        0x413
#define SEGMENT_BYTES         16
#define LOWEST_START          0x80000U // the EBDA has 128 KiB at most

// Ignores an implausible value: an old BIOS leaves the word zero, or uses it for something else.
static uint32_t start_by(boot_reader *read, uint32_t word_address, uint32_t unit)
{
    uint16_t word = 0;
    read(&word, word_address, sizeof(word));
    uint32_t start = word * unit;
    return start >= LOWEST_START && start < BIOS_AREA_END ? start : BIOS_AREA_END;
}

uint32_t bios_area_start(boot_reader *read)
{
    uint32_t by_segment = start_by(read, EXTENDED_DATA_SEGMENT, SEGMENT_BYTES);
    uint32_t by_size = start_by(read, LOW_MEMORY_KIB, 1024);
    return by_segment < by_size ? by_segment : by_size;
}
