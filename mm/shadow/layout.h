// Where KASAN's shadow memory lies. kernel/debug/kasan/entry.asm and mk/debug.mk agree with this.
//
//     0xF7800000   the shadow of the identity map
//     0xEF800000   the shadow of the higher half, from VM_KERNEL_BASE up
//
// A shadow byte is 0 for an unpoisoned granule, 1 to 7 if only that many of its first bytes are
// unpoisoned, or else an `enum shadow_reason`.
#ifndef MM_SHADOW_LAYOUT_H
#define MM_SHADOW_LAYOUT_H

#include "mm/shadow/shadow.h"
#include "mm/vm/layout.h"

// The bytes that can have shadow: from VM_KERNEL_BASE up, wrapping at 4 GiB, to VM_IDENTITY_END.
#define SHADOW_SPAN  (VM_IDENTITY_END - VM_KERNEL_BASE)
#define SHADOW_START (VM_RANGES_END - SHADOW_SPAN / SHADOW_GRANULE)

// A group is the pages that share a page of shadow.
#define SHADOW_GROUP_PAGES SHADOW_GRANULE
#define SHADOW_GROUP_SIZE  (SHADOW_GROUP_PAGES * PAGE_SIZE)
#define SHADOW_GROUPS      (UINTPTR_MAX / SHADOW_GROUP_SIZE + 1)

// A bit for each page that has shadow, and so a byte for each group.
extern uint8_t shadow_groups[SHADOW_GROUPS];

static inline uint8_t *shadow_group_of(uintptr_t address)
{
    return &shadow_groups[address / SHADOW_GROUP_SIZE];
}

static inline uint8_t shadow_bit_of(uintptr_t address)
{
    return (uint8_t)(1U << address / PAGE_SIZE % SHADOW_GROUP_PAGES);
}

static inline uint8_t *shadow_of(uintptr_t address)
{
    return (uint8_t *)(SHADOW_START + (address - VM_KERNEL_BASE) / SHADOW_GRANULE);
}

#endif
