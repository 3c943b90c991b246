// The heap's page hooks, which seldom make a system call. The caller holds the lock.
#ifndef PRELOAD_PAGES_H
#define PRELOAD_PAGES_H

#include "lib/bits.h"

// As `mmap`, `mmap_free`, `mmap_resize`, `discard` and `is_mapped` in struct cairn_config. Of the
// flags, only CLEAR is heeded.
void *pages_take(size_t count, uint32_t flags, void *context);
void pages_give(void *base, size_t count, void *context);
bool pages_resize(void *base, size_t count, size_t new_count, uint32_t flags, void *context);
void pages_discard(void *base, size_t count, void *context);
bool pages_is_mapped(const void *address, void *context);

// Gives every free page back to the system. Returns false if none was retained, and none has been
// discarded since the last call.
bool pages_trim(void);

#endif
