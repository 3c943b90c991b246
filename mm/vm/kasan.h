// KASAN's hooks in virtual memory, which keep shadow memory in step with the mappings. After
// `vm_init` they run under the VM lock. mm/shadow/shadowing.c defines all but the last.
#ifndef MM_VM_KASAN_H
#define MM_VM_KASAN_H

#include <stdbool.h>

#include "lib/config.h"
#include "mm/vm/layout.h"

// Gives the boot stack its shadow. Needs `paging_init`; no instrumented code may run before it.
void kasan_early_init(void);
// Shadow memory lies from this address to VM_RANGES_END.
uintptr_t kasan_shadow_start(void);
// Gives the rest of the image its shadow. Returns false if there is too little RAM.
bool kasan_map_image_shadow(void);

// Gives unpoisoned shadow to pages that have none. Returns false, with nothing changed, if it
// cannot.
bool kasan_map_shadow(uintptr_t base, size_t pages);
void kasan_unmap_shadow(uintptr_t base, size_t pages);

// Drops the records of freed blocks that lay in these pages, which are being mapped again, so that
// no report blames such a block for a later fault there.
void kasan_forget_history(uintptr_t base, size_t pages);

#endif
