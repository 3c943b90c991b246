// A device's DMA overruns its buffer. The sanitizer cannot see that, but kheap_check does.
#include <cairn/kernel.h>

#define SECTOR_SIZE 512

// Stands for the device, so it is compiled without the sanitizer's checks.
__attribute__((no_sanitize_address, noinline)) static void transfer(void *to, size_t sectors)
{
    for (size_t i = 0; i < sectors * SECTOR_SIZE; i++)
        ((volatile uint8_t *)to)[i] = 0xE5;
}

void app_main(void)
{
    void *sector = kmalloc_ex(SECTOR_SIZE, 0, MALLOC_HARDWARE32, "sector");
    void *table = kmalloc_ex(2 * SECTOR_SIZE, 0, MALLOC_HARDWARE32, "file table");
    if (sector && table)
        transfer(sector, 2);
    kheap_check(); // BUG: heap-corruption
}
