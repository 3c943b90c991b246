// The sanitizer's hooks in the kernel heap. kernel/debug/blocks/ defines them.
#ifndef KERNEL_KMALLOC_KASAN_H
#define KERNEL_KMALLOC_KASAN_H

#include <cairn/kernel.h>

#include "kernel/kmalloc/live_blocks.h"
#include "lib/config.h"

#ifdef __cplusplus
extern "C" {
#endif

// These take the place of the calls of the same names. They add red zones, record each block with
// its backtrace, and put freed blocks in quarantine.
__typeof__(kmalloc) kasan_kmalloc;
__typeof__(kmalloc_ex) kasan_kmalloc_ex;
__typeof__(kcalloc) kasan_kcalloc;
__typeof__(krealloc) kasan_krealloc;
__typeof__(kfree) kasan_kfree;
__typeof__(live_blocks_visit) kasan_live_blocks_visit;

// What `kmalloc` and `kfree` are in the normal kernel. entry.asm has them in the debug one alone.
__typeof__(kmalloc) kmalloc_untracked;
__typeof__(kfree) kfree_untracked;

// A heap has mapped these pages. They are poisoned until it hands blocks out of them.
void kasan_add_heap_pages(void *base, size_t pages);

// A manager or a pool takes over memory of its caller's, and gives it back with any blocks that are
// left in it. Both need that allocator's lock.
void kasan_add_region(uintptr_t start, size_t size);
void kasan_remove_region(uintptr_t start, size_t size);

// Empties the kernel heap's quarantine, whose blocks the heap would count as in use.
void kasan_drain_kheap(void);
// Empties every quarantine and frees the sanitizer's spare pages. No allocator's lock is held.
void kasan_trim(void);

// True if a block that is in use starts here, whichever allocator it is from.
bool kasan_is_live(const void *block);

// The requests to the kernel heap that get guard pages. All zero chooses none.
struct guard_choice {
    char name[CAIRN_NAME_SIZE]; // those with this name, unless it is empty
    bool by_size;               // and those from `least` to `most` bytes
    size_t least;
    size_t most;
};

// Replaces the choice, for requests from now on.
void kasan_guard(const struct guard_choice *choice);

// If the sanitizer knows a block of this report of corruption, this prints it and returns true.
bool kasan_report_corruption(const struct cairn_report *report);

#ifdef __cplusplus
}
#endif

#endif
