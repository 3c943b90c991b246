// A device's physical MMIO address is used as a pointer, without being mapped.
#include <cairn/kernel.h>

#define CARD_MEMORY 0x80000000U

void app_main(void)
{
    static const uint8_t firmware[256] = {0x55, 0xAA};
    memcpy((void *)CARD_MEMORY, firmware, sizeof(firmware)); // BUG: page-fault
}
