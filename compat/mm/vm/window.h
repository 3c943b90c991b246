// kmap as version 0.1.0 named it.
#ifndef COMPAT_MM_VM_WINDOW_H
#define COMPAT_MM_VM_WINDOW_H

#include <stdbool.h>

#include "arch/x86/page.h"

void *window_open(phys_addr frame);
void window_close(void);
void window_clear(phys_addr frame);
bool window_read(void *to, phys_addr from, size_t size);

#endif
