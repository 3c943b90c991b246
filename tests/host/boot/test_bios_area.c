// Finding the EBDA from the two words of the BIOS data area.
#include <string.h>

#include "boot/bios_area.h"
#include "tests/harness/test.h"

static uint8_t low_memory[0x500];

static bool read_low_memory(void *to, uint64_t from, size_t size)
{
    memcpy(to, &low_memory[from], size);
    return true;
}

static uint32_t start_with(uint16_t segment, uint16_t kib)
{
    memcpy(&low_memory[0x40E], &segment, sizeof(segment));
    memcpy(&low_memory[0x413], &kib, sizeof(kib));
    return bios_area_start(read_low_memory);
}

TEST(the_bios_area_starts_at_the_lower_of_its_two_bounds)
{
    EXPECT_EQ(start_with(0x9FC0, 639), 0x9FC00);
    EXPECT_EQ(start_with(0x9800, 640), 0x98000);
    EXPECT_EQ(start_with(0x9FC0, 600), 0x96000);
}

TEST(a_bound_of_the_bios_area_that_makes_no_sense_is_ignored)
{
    EXPECT_EQ(start_with(0, 0), BIOS_AREA_END);
    EXPECT_EQ(start_with(0xFFFF, 0xFFFF), BIOS_AREA_END);
    EXPECT_EQ(start_with(0x2E8, 639), 0x9FC00); // the port of COM4, on an early PC
}
