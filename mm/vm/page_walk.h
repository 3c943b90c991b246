// Follows the page tables from CR3 by their physical addresses, as the CPU does, for diagnosis.
#ifndef MM_VM_PAGE_WALK_H
#define MM_VM_PAGE_WALK_H

#include <stdbool.h>

#include "arch/x86/page.h"

enum page_level {
    PAGE_LEVEL_POINTERS, // the PDPT, with PAE only; its entries have no permission bits
    PAGE_LEVEL_DIRECTORY,
    PAGE_LEVEL_TABLE,
    PAGE_LEVELS,
};

// The entry that the walk read at one level.
struct page_step {
    enum page_level level;
    unsigned high_bit, low_bit; // the bits of the virtual address that form `index`
    unsigned index;
    phys_addr table;
    uint64_t entry;
    phys_addr target; // the next table, or the frame
    bool present, writable, executable, cached, accessed, dirty;
};

struct page_walk {
    size_t count; // the walk ends early at an entry that is not present
    struct page_step steps[PAGE_LEVELS];
};

void page_walk(uintptr_t address, struct page_walk *walk);

#endif
