// The first use of what the boot loader passed.
#ifndef KERNEL_INIT_LOADER_H
#define KERNEL_INIT_LOADER_H

#include "boot/boot_info.h"
#include "boot/command_line.h"

// Copies the loader's structures into `boot`, so that the originals can become free RAM. Returns
// null, or else what is wrong with them. It panics if the loader was not a Multiboot one.
const char *loader_read_information(struct boot_info *boot, uint32_t magic, uint32_t address);

// Sets the exit port, and names a bad option. The script in the result is never null.
struct command_line loader_apply_command_line(struct boot_info *boot);

#endif
