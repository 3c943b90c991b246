#ifndef KERNEL_CORE_KASAN_H
#define KERNEL_CORE_KASAN_H
#include "kernel/core/backtrace.h"
#include <stdbool.h>
// If a page fault at `address` is on a guarded block or a freed one, this builds its report but for
// the end, and returns true. `access` is such as "write to".
bool kasan_begin_fault_report(uintptr_t address, const char *access,
                              const struct folded_backtrace *calls);

#endif
