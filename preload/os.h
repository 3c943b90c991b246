// Memory from Linux. Sizes are whole pages, and every call keeps errno, as `free` must.
#ifndef PRELOAD_OS_H
#define PRELOAD_OS_H

#include <stdbool.h>
#include <stddef.h>

// Returns zeroed memory aligned to `alignment`, a power of two and a page at least, or null.
void *os_map(size_t size, size_t alignment);
// The range may be any part of one mapping, or of several adjacent ones.
void os_unmap(void *base, size_t size);
// Grows a range, moving it without a copy if need be. Only the added bytes need address space.
// Returns null, with the range as it was, if address space is out or it spans several mappings.
void *os_remap(void *base, size_t size, size_t new_size);
// Gives the frames back, so that the range reads as zero. Returns false if they are locked.
bool os_purge(void *base, size_t size);
// True if anything in the process has the page of `address` mapped.
bool os_is_mapped(const void *address);

// The most bytes that the process may map: the lower of `ulimit -v` and `ulimit -d`.
size_t os_address_limit(void);

#endif
