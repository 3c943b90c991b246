// Reads what a Multiboot 1 loader left in memory.
#ifndef BOOT_MULTIBOOT1_H
#define BOOT_MULTIBOOT1_H

#include "boot/boot_info.h"

#define MULTIBOOT1_LOADER_MAGIC 0x2BADB002U

// Copies the information structure at `address`, and all that it points to, into `info`.
// Returns null, or else what is wrong. The screen and command line are valid either way.
const char *multiboot1_parse(struct boot_info *info, boot_reader *read, uint32_t address);

#endif
