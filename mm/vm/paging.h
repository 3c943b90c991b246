// The page tables, with two-level paging or PAE. This allocates nothing and takes no lock: whoever
// adds or removes a table, or maps or unmaps a shared page, holds the VM lock.
#ifndef MM_VM_PAGING_H
#define MM_VM_PAGING_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Page tables lie below this. A real CPU accepts any address, but qemu-system-i386 7.2 cuts their
// addresses to 32 bits as it walks them.
#define PAGING_TABLE_LIMIT PHYS_4GIB

// Only the kernel's code is executable, if the CPU has NX.
enum paging_access {
    PAGING_READ_ONLY,
    PAGING_WRITABLE,
    PAGING_UNCACHED,        // and writable
    PAGING_WRITE_COMBINING, // and writable; uncached on a CPU without PAT
};

struct paging_translation {
    bool present; // if not, the rest is zero
    bool writable;
    bool executable;
    bool cached;
    phys_addr address;
};

// Takes over the boot tables: protects the image and drops its identity mapping.
void paging_init(void);

bool paging_has_pae(void);
bool paging_has_nx(void);
// Returns the first physical address that cannot be mapped: 4 GiB, or with PAE the CPU's own limit.
phys_addr paging_address_limit(void);
// Returns where the use of RAM stops: at that limit, or at 64 GiB if that comes first.
phys_addr paging_reach(void);

struct paging_translation paging_translate(uintptr_t address);
// Returns the frame behind `page`, which must be mapped.
phys_addr paging_frame_of(uintptr_t page);

bool paging_has_table(uintptr_t page);
// Makes `frame`, which holds zeros, the table for `page`, which has none.
void paging_add_table(uintptr_t page, phys_addr frame);
// Returns the frame of the table for `page`, ready for reuse, or PHYS_NONE if it still has entries.
phys_addr paging_remove_empty_table(uintptr_t page);

// Maps consecutive frames from `base`, which has a table, on pages that are not mapped. It stops
// after `most`, or at the end of that table. Returns how many it mapped.
size_t paging_map(uintptr_t base, phys_addr first, size_t most, enum paging_access access);

// For a per-CPU page, which needs no lock and no TLB shootdown. IRQs must be off, and the page's
// table must be one that is never freed.
void paging_map_private(uintptr_t page, phys_addr frame);
void paging_unmap_private(uintptr_t page);

// Changes one of the caller's mapped pages to read-only and executable.
void paging_make_code(uintptr_t page);

// Unmapping takes two steps, so that no frame is reused while a TLB still leads to it.
// Step 1 clears the present bits and flushes every CPU's TLB. The PTEs keep their frames, and a
// page may be revoked more than once.
void paging_revoke(uintptr_t base, size_t pages);
// Step 2 clears the PTEs of revoked pages: from 1 to `most` of them, for as long as they share a
// table and their frames are consecutive. Returns how many, and the first frame in `*first`.
size_t paging_forget(uintptr_t base, size_t most, phys_addr *first);

#endif
