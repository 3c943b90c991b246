// A brief look at any frame, mapped or not. It works from `paging_init` on, and cannot fail.
#ifndef MM_VM_KMAP_H
#define MM_VM_KMAP_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Maps one frame below `paging_address_limit()`. Interrupts are off until `kunmap`.
// Do not nest.
void *kmap(phys_addr frame);
void kunmap(void);

// Fills a frame with zeros.
void kmap_clear(phys_addr frame);

// Copies from physical memory. Returns false, with nothing copied, if some is out of reach.
bool kmap_read(void *to, phys_addr from, size_t size);

#endif
