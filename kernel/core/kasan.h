// The sanitizer's hooks for faults and for frames that never return. kernel/debug/ defines them.
#ifndef KERNEL_CORE_KASAN_H
#define KERNEL_CORE_KASAN_H

#include <stdbool.h>

#include "kernel/core/backtrace.h"
#include "lib/config.h"

// If the fault at `address` is on a guarded block or a freed one, this begins its report and
// returns true. The caller ends the report. `access` is such as "write to".
bool kasan_begin_fault_report(uintptr_t address, const char *access,
                              const struct folded_backtrace *calls);

// The functions whose frames lie in this part of a stack will never return.
void kasan_discard_frames(uintptr_t start, size_t size);

// Unpoisons the current task's stack, before a long jump skips frames that have red zones.
void kasan_unpoison_stack(void);

#endif
