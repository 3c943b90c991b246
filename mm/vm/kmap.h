// Maps any one frame for a moment, like Linux's kmap_atomic. It works from `paging_init` on, and
// cannot fail.
#ifndef MM_VM_KMAP_H
#define MM_VM_KMAP_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Maps one frame, which is page-aligned and below `paging_address_limit()`. IRQs are off until
// `kunmap`. Do not nest.
void *kmap(phys_addr frame);
void kunmap(void);

// Fills a frame with zeros.
void kmap_clear(phys_addr frame);

// Copies from physical memory. Returns false, with nothing copied, if the range goes past
// `paging_address_limit()`.
bool kmap_read(void *to, phys_addr from, size_t size);

#endif
