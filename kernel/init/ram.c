// Builds the memory map that the page allocator starts from, and reports on it.
#include "kernel/init/ram.h"

#include <cairn/kernel.h>

#include "boot/bios_area.h"
#include "drivers/video/screen.h"
#include "kernel/core/panic.h"
#include "lib/bits.h"
#include "mm/vm/kmap.h"
#include "mm/vm/layout.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"

static struct memory_map map;
static uint64_t usable_pages;

struct memory_map *ram_build_map(const struct boot_info *boot)
{
    for (size_t i = 0; i < boot->range_count; i++) {
        const struct boot_range *range = &boot->ranges[i];
        memory_map_add(&map, range->base, range->length, range->type);
    }
    memory_map_reserve(&map, image_to_phys((uintptr_t)image_start),
                       (uintptr_t)image_end - (uintptr_t)image_start, "kernel");
    for (size_t i = 0; i < boot->module_count; i++)
        memory_map_reserve(&map, boot->modules[i].base, boot->modules[i].size, "module");
    if (!boot->uefi) {
        uint32_t start = bios_area_start(kmap_read);
        memory_map_reserve(&map, start, BIOS_AREA_END - start, "BIOS data");
    }
    screen_reserve(&map);

    usable_pages = memory_map_usable_pages(&map, paging_reach());
    return &map;
}

void ram_require(bool succeeded)
{
    if (!succeeded)
        panic("too little RAM: %llu KiB are usable; Cairn needs 4 MiB besides its modules",
              usable_pages * (PAGE_SIZE / KIB));
}

void ram_print_summary(void)
{
    kprintf("mem: usable_pages=%llu free_pages=%zu\n", usable_pages, vm_free_pages());
    uint64_t unreachable = memory_map_unreachable_pages(&map, paging_reach());
    if (unreachable != 0)
        kprintf("boot: %llu MiB of RAM lie beyond this CPU's reach, and are not used\n",
                unreachable / (MIB / PAGE_SIZE));
}
