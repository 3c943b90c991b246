// Follows the page tables from CR3 by their physical addresses, as the CPU does, for diagnosis.
#ifndef MM_VM_PAGE_WALK_H
#define MM_VM_PAGE_WALK_H

#include <stdbool.h>

#include "arch/x86/page.h"

enum page_level {
    PAGE_LEVEL_POINTERS, // with PAE only; its entries grant no rights
    PAGE_LEVEL_DIRECTORY,
    PAGE_LEVEL_TABLE,
    PAGE_LEVELS,
};

// One look into one table.
struct page_step {
    enum page_level level;
    unsigned high_bit, low_bit; // of the address, which make the index
    unsigned index;
    phys_addr table;
    uint64_t entry;
    phys_addr target; // the next table, or the frame
    bool present, writable, executable, cached, accessed, dirty;
};

struct page_walk {
    size_t count; // it ends early at an entry that is not present
    struct page_step steps[PAGE_LEVELS];
};

void page_walk(uintptr_t address, struct page_walk *walk);

#endif
