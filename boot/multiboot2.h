// Reads what a Multiboot 2 loader left in memory.
#ifndef BOOT_MULTIBOOT2_H
#define BOOT_MULTIBOOT2_H

#include "boot/boot_info.h"

#define MULTIBOOT2_LOADER_MAGIC 0x36D76289U

// Copies the list of tags at `address` into `info`. Returns null, or else the first thing that is
// wrong. Either way `info` holds every valid tag, so that a panic can use the framebuffer.
const char *multiboot2_parse(struct boot_info *info, boot_reader *read, uint32_t address);

#endif
