// The symbols that boot/entry.asm defines for C.
#ifndef BOOT_ENTRY_H
#define BOOT_ENTRY_H

#include <stdint.h>

// Bytes in a PTE or PDE: 8 if the CPU has PAE, else 4.
extern const uint32_t boot_entry_size;
// The page under the boot stack, which is left unmapped, and the address after that stack.
extern char boot_stack_guard[], boot_stack_end[];

#endif
