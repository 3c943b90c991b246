// A page walk in software. The entries' formats are those of the Intel SDM, volume 3, chapter 4.
#include "mm/vm/page_walk.h"

#include "arch/x86/instructions.h"
#include "lib/bits.h"
#include "mm/vm/kmap.h"
#include "mm/vm/paging.h"

#define PRESENT       (1ULL << 0)
#define WRITABLE      (1ULL << 1)
#define WRITE_THROUGH (1ULL << 3)
#define CACHE_DISABLE (1ULL << 4)
#define ACCESSED      (1ULL << 5)
#define DIRTY         (1ULL << 6)
#define NO_EXECUTE    (1ULL << 63)

#define POINTERS_ALIGNMENT 32 // of the PDPT, which CR3 points to with PAE

static const struct page_step plain_steps[] = {
    {.level = PAGE_LEVEL_DIRECTORY, .high_bit = 31, .low_bit = 22},
    {.level = PAGE_LEVEL_TABLE, .high_bit = 21, .low_bit = PAGE_SHIFT},
};

static const struct page_step pae_steps[] = {
    {.level = PAGE_LEVEL_POINTERS, .high_bit = 31, .low_bit = 30},
    {.level = PAGE_LEVEL_DIRECTORY, .high_bit = 29, .low_bit = 21},
    {.level = PAGE_LEVEL_TABLE, .high_bit = 20, .low_bit = PAGE_SHIFT},
};

static void take_step(struct page_step *step, phys_addr table, uintptr_t address)
{
    size_t entry_size = paging_has_pae() ? sizeof(uint64_t) : sizeof(uint32_t);
    uint64_t entry = 0; // reads as not present if the table cannot be mapped
    step->table = table;
    step->index = (address >> step->low_bit) & ((2U << (step->high_bit - step->low_bit)) - 1);
    kmap_read(&entry, table + step->index * entry_size, entry_size);
    step->entry = entry;
    step->target = phys_page_down(entry & ~NO_EXECUTE);
    step->present = entry & PRESENT;
    step->writable = entry & WRITABLE;
    step->executable = !(entry & NO_EXECUTE);
    step->cached = !(entry & (WRITE_THROUGH | CACHE_DISABLE));
    step->accessed = entry & ACCESSED;
    step->dirty = step->level == PAGE_LEVEL_TABLE && (entry & DIRTY);
}

void page_walk(uintptr_t address, struct page_walk *walk)
{
    const struct page_step *blank = paging_has_pae() ? pae_steps : plain_steps;
    phys_addr table = align_down(x86_read_cr3(), paging_has_pae() ? POINTERS_ALIGNMENT : PAGE_SIZE);
    for (walk->count = 0;; blank++) {
        struct page_step *step = &walk->steps[walk->count++];
        *step = *blank;
        take_step(step, table, address);
        if (!step->present || step->level == PAGE_LEVEL_TABLE)
            return;
        table = step->target;
    }
}
