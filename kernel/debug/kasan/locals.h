// Stack variables. The compiler poisons the red zones of a frame itself, and calls here for the
// rest.
#ifndef KERNEL_DEBUG_KASAN_LOCALS_H
#define KERNEL_DEBUG_KASAN_LOCALS_H

#include <stdbool.h>
#include <stdint.h>

// Whether `address` is one of a local's own bytes.
bool locals_hold(uintptr_t address);

// Adds the local that is nearest to `address`, and its function, to a report.
void locals_describe(uintptr_t address);

// Adds the variable-length array beside `address` to a report.
void locals_describe_alloca(uintptr_t address);

#endif
