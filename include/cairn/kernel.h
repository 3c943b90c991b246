// What code that runs inside the Cairn kernel may use, from C and C++.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_KERNEL_H
#define CAIRN_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cairn/cairn.h>

#ifdef __cplusplus
#include <cairn/memory_manager.h>
#include <cairn/new.h>

extern "C" {
#endif

// You define this. `make APP=` links it in, and the shell command `app` calls it.
void app_main(void);

// Prints on the console like printf, without floating point or %n. Returns the length of the text.
__attribute__((format(printf, 1, 2))) int kprintf(const char *format, ...);

// The heap, which interrupt handlers may use too. Blocks are 16-aligned (8 under 16 bytes), and
// size 0 gives a unique block. Null means failure, with the heap unchanged.
void *kmalloc(size_t size);
// `flags` are MALLOC_FLAGS_*. An alignment above 1 is rounded up to a power of two, and to 64 at
// least. `name` is copied, and may be null.
void *kmalloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name);
void *kcalloc(size_t count, size_t size);
// Keeps the flags, alignment and name. A null block allocates; size 0 frees and returns null.
void *krealloc(void *block, size_t size);
// Anything but null or a live block gets a `BUG:` line and changes nothing.
void kfree(void *block);
// True when every invariant holds. The first that does not gets a `BUG:` line.
bool kheap_check(void);

#define PHYS_UNMAPPED UINT64_MAX

// Reads the page tables. Returns PHYS_UNMAPPED if nothing is mapped at `address`.
uint64_t virt_to_phys(const void *address);

// NOLINTBEGIN(readability-redundant-declaration): the kernel's own string.h has these too
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
int memcmp(const void *left, const void *right, size_t size);
// NOLINTEND(readability-redundant-declaration)

#ifdef __cplusplus
}
#endif

#endif
