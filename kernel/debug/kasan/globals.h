// The globals of instrumented code, which the compiler pads with red zones and lists.
#ifndef KERNEL_DEBUG_KASAN_GLOBALS_H
#define KERNEL_DEBUG_KASAN_GLOBALS_H

#include <stdbool.h>
#include <stdint.h>

// Whether `address` is one of a global's own bytes.
bool globals_hold(uintptr_t address);

// Adds the global that is nearest to `address` to a report.
void globals_describe(uintptr_t address);

#endif
