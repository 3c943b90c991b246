// Mapping a device's registers and memory. Part of <cairn/driver.h>.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_DRIVER_MMIO_H
#define CAIRN_DRIVER_MMIO_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum vm_caching {
    VM_UNCACHED,        // for registers: every access reaches the device, in order
    VM_WRITE_COMBINING, // for framebuffers: writes may be merged and delayed, where the CPU can
};

// Maps MMIO for reading and writing, from any physical address. Returns null if some of it is
// beyond the CPU's address width, or if there is no room.
volatile void *vm_map_device(uint64_t start, size_t size, enum vm_caching caching);
// Takes what `vm_map_device` returned, even null.
void vm_unmap_device(volatile void *address);

#ifdef __cplusplus
}
#endif

#endif
