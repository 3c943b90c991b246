// Which RAM the kernel may use, and whether that is enough to boot.
#ifndef KERNEL_INIT_RAM_H
#define KERNEL_INIT_RAM_H

#include "boot/boot_info.h"
#include "mm/phys/memory_map.h"

// Returns the firmware's memory map, with the kernel, the modules, the BIOS's data and the
// framebuffer reserved. Needs `screen_init`.
struct memory_map *ram_build_map(const struct boot_info *boot);

// Takes the result of a step that needs memory, and panics with `too little RAM` if it is false.
void ram_require(bool succeeded);

// Prints the `mem:` line, and how much RAM the CPU cannot reach.
void ram_print_summary(void);

#endif
