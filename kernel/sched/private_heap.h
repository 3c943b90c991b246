// What a task keeps of its private heap. <cairn/task.h> has the calls that use it.
#ifndef KERNEL_SCHED_PRIVATE_HEAP_H
#define KERNEL_SCHED_PRIVATE_HEAP_H

#include <cairn/cairn.h>

#include "arch/x86/spinlock.h"

// All zero is a heap without a limit, of which nothing has been asked.
struct private_heap {
    struct cairn_heap *heap;
    struct spinlock lock; // the heap's own
    size_t limit;
    bool starved; // the last mapping failed for want of pages
    bool closed;
};

// `task_malloc_ex`, without the sanitizer's hook.
void *private_heap_alloc(size_t size, size_t alignment, uint32_t flags, const char *name);

// Gives back every page. Later requests fail.
void private_heap_close(struct private_heap *own);

#endif
