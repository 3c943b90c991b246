// The sanitizer's hooks in `new`, `delete` and MemoryManager. kernel/debug/blocks/managers.c
// defines them.
#ifndef KERNEL_CXX_KASAN_H
#define KERNEL_CXX_KASAN_H

#include "kernel/cxx/managers.h"
#include "lib/config.h"

#ifdef __cplusplus
extern "C" {
#endif

// These take the place of managers.h's calls. They tell arrays apart, to find a `delete` of
// `new[]`.
__typeof__(cxx_allocate) kasan_new, kasan_new_array;
__typeof__(cxx_release) kasan_delete, kasan_delete_array;
__typeof__(cxx_malloc) kasan_manager_malloc;
__typeof__(cxx_free) kasan_manager_free;

// Empties the managers' quarantine, whose blocks a region would count as in use. Needs their lock.
void kasan_drain_managers(void);

#ifdef __cplusplus
}
#endif

#endif
