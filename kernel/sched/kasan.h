// The sanitizer's hooks in tasks and their private heaps. kernel/debug/ defines them.
#ifndef KERNEL_SCHED_KASAN_H
#define KERNEL_SCHED_KASAN_H

#include <cairn/task.h>

#include "lib/config.h"

// These take the place of the calls of the same names, as those of kernel/kmalloc/kasan.h do.
__typeof__(task_malloc) kasan_task_malloc;
__typeof__(task_malloc_ex) kasan_task_malloc_ex;
__typeof__(task_calloc) kasan_task_calloc;
__typeof__(task_realloc) kasan_task_realloc;
__typeof__(task_free) kasan_task_free;

// Empties the private heaps' quarantine, whose blocks a heap would count as in use.
void kasan_drain_private_heaps(void);
// A private heap is about to unmap these pages, with any blocks that are left in them.
void kasan_remove_heap_pages(void *base, size_t pages);

// Clears a new task's stack, where a pointer left by the pages' last user would hide a leak.
void kasan_clear_stack(uintptr_t base, size_t size);

// Precedes a function in which a task waits. In the debug kernel its callers then enter through
// wipe.asm, which clears the stack that the function's frames will take. A call from inside the
// function would come too late for its own frame.
#if KASAN_ENABLED
#define KASAN_WIPES_STACK_BEFORE(function)                                                         \
    __typeof__(function)(function) __asm__(#function "_after_wipe")
#else
#define KASAN_WIPES_STACK_BEFORE(function) _Static_assert(1, #function)
#endif

#endif
