// How virtual memory keeps shadow in step with its mappings. The debug kernel links mm/shadow/ for
// this, and the normal one mm/vm/no_shadow.c. All of it runs under the lock of virtual memory.
#ifndef MM_VM_KASAN_H
#define MM_VM_KASAN_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Gives the boot stack its shadow. Needs `paging_init`; no checked code may run before it.
void kasan_early_init(void);

// Returns where the block table's ranges must end, to leave room for shadow.
uintptr_t shadowing_ranges_end(void);

// Gives the rest of the image its shadow. Returns false if there is too little RAM.
bool kasan_map_image_shadow(void);

// Gives open shadow to pages that have none. Returns false, with nothing changed, if it cannot.
bool kasan_map_shadow(uintptr_t base, size_t pages);
void kasan_unmap_shadow(uintptr_t base, size_t pages);

#endif
