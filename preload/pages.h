// The heap's page hooks, which seldom make a system call. The caller holds the lock.
#ifndef PRELOAD_PAGES_H
#define PRELOAD_PAGES_H

#include "lib/bits.h"

// As `mmap`, `mmap_free` and `mmap_resize` in struct cairn_config. Only CLEAR is heeded.
void *pages_take(size_t count, uint32_t flags, void *context);
void pages_give(void *base, size_t count, void *context);
bool pages_resize(void *base, size_t count, size_t new_count, uint32_t flags, void *context);

// Gives every free page back to the system. Returns false if none held memory.
bool pages_trim(void);

#endif
