// What the allocators tell the debug kernel's tracker of blocks, off their fast paths. In the
// normal kernel these do nothing. mk/debug.mk lists the calls that the tracker intercepts besides.
#ifndef KERNEL_KMALLOC_KASAN_H
#define KERNEL_KMALLOC_KASAN_H

#include <cairn/cairn.h>

#ifdef __cplusplus
extern "C" {
#endif

// A heap has mapped these pages.
void kasan_add_heap_pages(void *base, size_t pages);
// The caller's private heap is about to be destroyed.
void kasan_drain_private_heaps(void);
// A private heap is about to unmap these pages, with any blocks that are left in them.
void kasan_remove_heap_pages(void *base, size_t pages);

// A manager or a pool takes over memory of its caller's, and gives it back with any blocks that are
// left in it. Both need that allocator's lock.
void kasan_add_region(uintptr_t start, size_t size);
void kasan_remove_region(uintptr_t start, size_t size);

// Empties the quarantine and gives the tracker's spare pages back. No allocator's lock is held.
void kasan_trim(void);

// True if a block that is in use starts here. The normal kernel knows only its own heap's.
bool kasan_is_live(const void *block);

// The requests to the kernel heap that get guard pages. All zero chooses none.
struct guard_choice {
    char name[CAIRN_NAME_SIZE]; // those with this name, unless it is empty
    bool by_size;               // and those from `least` to `most` bytes
    size_t least;
    size_t most;
};

// Replaces the choice, for requests from now on. Returns false in the normal kernel.
bool kasan_guard(const struct guard_choice *choice);

// If the records know a block of this report of corruption, this prints it and returns true.
bool kasan_report_corruption(const struct cairn_report *report);

#ifdef __cplusplus
}
#endif

#endif
