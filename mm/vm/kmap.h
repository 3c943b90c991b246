// A brief look at any frame, mapped or not. It works from `paging_init` on, and cannot fail.
#ifndef MM_VM_KMAP_H
#define MM_VM_KMAP_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Maps one frame below `paging_address_limit()`. Interrupts are off until `window_close`.
// Do not nest.
void *window_open(phys_addr frame);
void window_close(void);

// Fills a frame with zeros.
void window_clear(phys_addr frame);

// Copies from physical memory. Returns false, with nothing copied, if some is out of reach.
bool window_read(void *to, phys_addr from, size_t size);

#endif
