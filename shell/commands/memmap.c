// The `memmap` command: the firmware's memory map, and what the kernel made of it.
#include <cairn/kernel.h>

#include "lib/bits.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"
#include "shell/shell.h"

#define GRUB_TYPE_FIRMWARE_CODE 20 // what GRUB calls the code of UEFI's run-time services

static const char *type_name(uint32_t type)
{
    static const char *const names[] = {
        [MEMORY_TYPE_USABLE] = "usable",
        "reserved",
        "ACPI tables",
        "ACPI storage",
        "faulty",
        "disabled",
        "persistent",
        [GRUB_TYPE_FIRMWARE_CODE] = "firmware code",
    };
    return type < ARRAY_SIZE(names) && names[type] ? names[type] : "unknown";
}

// Leaves the line open.
static void print_range(struct phys_range range, const char *name)
{
    kprintf("  0x%012llx-0x%012llx %10llu KiB  %s", range.start, range.end - 1,
            (range.end - range.start + KIB - 1) / KIB, name);
}

static void print_firmware_map(const struct memory_map *map)
{
    kprintf("The firmware's map:\n");
    for (size_t i = 0; i < map->entry_count; i++) {
        print_range(map->entries[i].range, type_name(map->entries[i].type));
        kprintf(" (type %u)\n", map->entries[i].type);
    }
}

static void print_reservation(struct phys_range range, const char *name)
{
    if (range.start < range.end) {
        print_range(range, name);
        kprintf("\n");
    }
}

static void print_reservations(const struct memory_map *map)
{
    kprintf("Reserved by the kernel:\n");
    print_reservation((struct phys_range){0, PAGE_SIZE}, "page 0");
    for (size_t i = 0; i < map->reservation_count; i++)
        print_reservation(map->reservations[i].range, map->reservations[i].name);
    print_reservation(map->unlisted_reserved, "further reservations");
    print_reservation(map->unlisted_unusable, "further firmware entries");
}

static bool memmap(const char *const *arguments)
{
    (void)arguments;
    const struct memory_map *map = vm_memory_map();
    print_firmware_map(map);
    print_reservations(map);
    kprintf("memmap: %llu pages usable, %zu free, %llu out of reach\n",
            memory_map_usable_pages(map, paging_reach()), vm_free_pages(),
            memory_map_unreachable_pages(map, paging_reach()));
    return true;
}

SHELL_COMMAND(memmap, .summary = "show the firmware's memory map and what is reserved",
              .details =
                  "Lists each range of physical addresses as the loader gave it, then the ranges\n"
                  "that the kernel keeps from the page allocator, then the totals in pages.\n",
              .run = memmap);
