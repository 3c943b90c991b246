// KASAN's check of a read or a write against shadow memory.
#ifndef KERNEL_DEBUG_KASAN_ACCESS_H
#define KERNEL_DEBUG_KASAN_ACCESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Returns only if all of the range may be touched. A byte that is not mapped passes, so that the
// access itself faults.
void access_check(uintptr_t address, size_t size, bool is_write);

// Adds to a report how far `address` lies from the `size` bytes at `start`, and `what` they are.
void access_add_place(uintptr_t address, uintptr_t start, size_t size, const char *what);

// Returns how far `address` lies outside those bytes. A byte past an end is nearer than one that is
// as far before a start.
size_t access_distance(uintptr_t address, uintptr_t start, size_t size);

#endif
