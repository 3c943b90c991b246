// The heap behind kmalloc, for kernel code that needs more of it than <cairn/kernel.h> offers.
#ifndef KERNEL_KMALLOC_KMALLOC_H
#define KERNEL_KMALLOC_KMALLOC_H

#include <cairn/cairn.h>

#ifdef __cplusplus
extern "C" {
#endif

// Needs virtual memory. Returns false if there is too little RAM.
bool kheap_init(void);

// For the calls of <cairn/cairn.h>, such as cairn_heap_walk.
struct cairn_heap *kheap(void);
// To the heap, the blocks in the debug kernel's quarantine are still in use. This frees them.
void kheap_drain_quarantine(void);
// Does that, and then calls `cairn_heap_stats`.
void kheap_stats(struct cairn_stats *stats);

// Empties every CPU's cache and gives the heap's spare pages back. Worth a call when `mmap` fails.
void kheap_trim(void);

// A heap's hooks into this kernel: its pages come from mmap, and its faults become `BUG:` lines.
// It calls `kheap_trim` before a request fails. It has no lock and the library's default size.
struct cairn_config kheap_hooks(void);
// The same for a heap whose blocks the sanitizer tracks, and whose new pages are therefore
// poisoned.
struct cairn_config kheap_tracked_hooks(void);

#ifdef __cplusplus
}
#endif

#endif
