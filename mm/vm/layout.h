// The virtual address space, not to scale. linker.ld and boot/entry.asm agree with this.
//
//     4 GiB       +--------------------------------------+
//                 | page tables, by recursive mapping    |  without PAE, only the top 4 MiB
//     0xFF800000  +--------------------------------------+  VM_RANGES_END
//                 | KASAN shadow in the debug kernel;    |  see mm/shadow/layout.h
//                 | otherwise more ranges                |
//     0xEF800000  + - - - - - - - - - - - - - - - - - - -+
//                 | ranges from the block table: heaps,  |  like Linux's vmalloc area
//                 | stacks, MMIO and boot modules        |
//                 | first, the allocators' own tables    |
//     0xC0800000  +--------------------------------------+  VM_RANGES_START
//                 | kmap slots, one page per CPU         |
//     0xC0700000  +--------------------------------------+  VM_KMAP
//                 | kernel image: code, constants, data  |  loaded at physical 1 MiB
//     0xC0100000  +--------------------------------------+  image_start
//                 | unmapped                             |
//     0xC0000000  +--------------------------------------+  VM_KERNEL_BASE
//                 | unmapped, kept for user space        |
//     0x40000000  +--------------------------------------+  VM_IDENTITY_END
//                 | identity map: virtual = physical     |  only PHYSICAL allocations are mapped
//     0x00001000  +--------------------------------------+
//                 | never mapped, so that null faults    |
//     0x00000000  +--------------------------------------+
#ifndef MM_VM_LAYOUT_H
#define MM_VM_LAYOUT_H

#include "arch/x86/page.h"
#include "boot/entry.h"

#define VM_IDENTITY_END 0x40000000U
#define VM_KERNEL_BASE  0xC0000000U
#define VM_KMAP         0xC0700000U
#define VM_RANGES_START 0xC0800000U // the page tables for the image and kmap are static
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
