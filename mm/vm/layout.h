// The address space. linker.ld and boot/entry.asm agree with this.
//
//     0xFF800000   the page tables, through the directory's entries for itself
//     0xC0800000   ranges from the block table: the allocators' tables, heaps, modules
//     0xC0700000   each CPU's window onto any one frame
//     0xC0100000   the image: code, constants, data
//     0x40000000   empty, kept for user address spaces
//     0x00001000   PHYSICAL mappings, each at its own physical address
//     0x00000000   never mapped
#ifndef MM_VM_LAYOUT_H
#define MM_VM_LAYOUT_H

#include "arch/x86/page.h"
#include "boot/entry.h"

#define VM_IDENTITY_END 0x40000000U
#define VM_KERNEL_BASE  0xC0000000U
#define VM_KMAP         0xC0700000U
#define VM_RANGES_START 0xC0800000U // the tables below it are part of the image
#define VM_RANGES_END   0xFF800000U
#define VM_RANGES_PAGES ((VM_RANGES_END - VM_RANGES_START) / PAGE_SIZE)

// The parts of the image, in this order and each on a page boundary.
extern char image_start[], image_constants[], image_data[], image_end[];

// Returns where the loader put the image's byte at `address`.
static inline phys_addr image_to_phys(uintptr_t address)
{
    return address - VM_KERNEL_BASE;
}

#endif
