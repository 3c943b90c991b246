// Reads and writes PTEs and PDEs through a recursive mapping: the last PDEs point at the page
// directory itself, so all PTEs appear as one array at the top of the address space. An entry is
// one 32-bit word, or two with PAE.
#include "mm/vm/paging.h"

#include "arch/x86/assert.h"
#include "arch/x86/cpuid.h"
#include "arch/x86/instructions.h"
#include "arch/x86/pat.h"
#include "arch/x86/tlb.h"
#include "kernel/core/hooks.h"
#include "lib/bits.h"
#include "mm/vm/layout.h"
#include "mm/vm/lock.h"

#define PRESENT          (1U << 0)
#define WRITABLE         (1U << 1)
#define WRITE_THROUGH    (1U << 3) // `pat_init` redefines it as write-combining
#define CACHE_DISABLE    (1U << 4)
#define HIGH_NO_EXECUTE  (1U << 31) // in an entry's second word
#define WORD_BITS        32
#define PAE_ADDRESS_BITS 52 // all that an entry has room for

#define ALL_PAGES   ((size_t)1 << (WORD_BITS - PAGE_SHIFT))
#define MOST_TABLES (ALL_PAGES * sizeof(uint64_t) / PAGE_SIZE)

static uintptr_t pte_array;  // where the recursive mapping starts
static unsigned table_shift; // a table covers 2^table_shift bytes
static uint32_t no_execute;  // HIGH_NO_EXECUTE, or 0 without NX
static phys_addr address_limit;
// The flags in a PTE's low word.
static uint32_t access_bits[] = {
    [PAGING_READ_ONLY] = PRESENT,
    [PAGING_WRITABLE] = PRESENT | WRITABLE,
    [PAGING_UNCACHED] = PRESENT | WRITABLE | CACHE_DISABLE | WRITE_THROUGH,
    // Without PAT this is UC-, which an MTRR that the firmware set can still make write-combining.
    [PAGING_WRITE_COMBINING] = PRESENT | WRITABLE | CACHE_DISABLE,
};
static uint16_t entries_in_use[MOST_TABLES]; // for each page table, the PTEs set by `paging_map`

bool paging_has_pae(void)
{
    return boot_entry_size == sizeof(uint64_t);
}

static volatile uint32_t *pte_of(uintptr_t address)
{
    return (volatile uint32_t *)(pte_array + (address >> PAGE_SHIFT) * boot_entry_size);
}

// Returns where the recursive mapping shows the page table for `address`.
static uintptr_t table_of(uintptr_t address)
{
    return align_down((uintptr_t)pte_of(address), PAGE_SIZE);
}

static volatile uint32_t *pde_of(uintptr_t address)
{
    return pte_of(table_of(address));
}

static bool is_mapped(uintptr_t page)
{
    return (*pde_of(page) & PRESENT) && (*pte_of(page) & PRESENT);
}

// True for the image and the kmap slots, whose page tables are in boot/entry.asm.
static bool has_static_table(uintptr_t page)
{
    return page >= VM_KERNEL_BASE && page < VM_RANGES_START;
}

static uint32_t high_word(const volatile uint32_t *entry)
{
    return paging_has_pae() ? entry[1] : 0;
}

static phys_addr frame_in(const volatile uint32_t *entry)
{
    return phys_page_down((phys_addr)(high_word(entry) & ~HIGH_NO_EXECUTE) << WORD_BITS | entry[0]);
}

// The word with the present bit goes last, so that the CPU never sees half an entry.
static void write_entry(volatile uint32_t *entry, phys_addr frame, uint32_t low, uint32_t high)
{
    ASSERT(frame % PAGE_SIZE == 0);
    ASSERT(frame < address_limit);
    if (paging_has_pae())
        entry[1] = (uint32_t)(frame >> WORD_BITS) | high;
    entry[0] = (uint32_t)frame | low;
}

static void protect(uintptr_t start, uintptr_t end, uint32_t low, uint32_t high)
{
    ASSERT(start % PAGE_SIZE == 0 && end % PAGE_SIZE == 0);
    for (uintptr_t page = start; page != end; page += PAGE_SIZE)
        write_entry(pte_of(page), frame_in(pte_of(page)), low, high);
}

static void protect_image(void)
{
    protect((uintptr_t)image_start, (uintptr_t)image_constants, PRESENT, 0);
    protect((uintptr_t)image_constants, (uintptr_t)image_data, PRESENT, no_execute);
    protect((uintptr_t)image_data, (uintptr_t)image_end, PRESENT | WRITABLE, no_execute);
    *pte_of((uintptr_t)boot_stack_guard) = 0;
    // NX in the recursive PDEs covers every page table. They come last, so the end wraps to 0.
    protect(table_of(pte_array), 0, PRESENT | WRITABLE, no_execute);
}

void paging_init(void)
{
    pte_array = -(ALL_PAGES * boot_entry_size);
    table_shift = PAGE_SHIFT + lowest_bit(PAGE_SIZE / boot_entry_size);
    address_limit = PHYS_4GIB;
    if (paging_has_pae())
        address_limit = (phys_addr)1 << min_size(cpuid_physical_bits(), PAE_ADDRESS_BITS);
    if (pat_init())
        access_bits[PAGING_WRITE_COMBINING] = PRESENT | WRITABLE | WRITE_THROUGH;
    if (paging_has_pae() && cpuid_has_nx()) {
        x86_write_msr(MSR_EFER, x86_read_msr(MSR_EFER) | EFER_NX);
        no_execute = HIGH_NO_EXECUTE;
    }
    protect_image();
    for (uintptr_t low = 0; low < VM_RANGES_START - VM_KERNEL_BASE; low += 1U << table_shift)
        *pde_of(low) = 0;
    tlb_invalidate(0, ALL_PAGES);
    core_hooks.is_mapped = is_mapped;
}

bool paging_has_nx(void)
{
    return no_execute != 0;
}

phys_addr paging_address_limit(void)
{
    return address_limit;
}

phys_addr paging_reach(void)
{
    return phys_min(address_limit, PHYS_64GIB);
}

struct paging_translation paging_translate(uintptr_t address)
{
    if (!is_mapped(address))
        return (struct paging_translation){0};
    const volatile uint32_t *pde = pde_of(address);
    const volatile uint32_t *entry = pte_of(address);
    return (struct paging_translation){
        .present = true,
        .writable = *pde & *entry & WRITABLE,
        .executable = !((high_word(pde) | high_word(entry)) & HIGH_NO_EXECUTE),
        .cached = !(*entry & (CACHE_DISABLE | WRITE_THROUGH)),
        .address = frame_in(entry) + address % PAGE_SIZE,
    };
}

phys_addr paging_frame_of(uintptr_t page)
{
    ASSERT(is_mapped(page));
    return frame_in(pte_of(page));
}

bool paging_has_table(uintptr_t page)
{
    return *pde_of(page) & PRESENT;
}

void paging_add_table(uintptr_t page, phys_addr frame)
{
    ASSERT_VM_LOCKED();
    ASSERT(!paging_has_table(page));
    ASSERT(frame < PAGING_TABLE_LIMIT);
    write_entry(pde_of(page), frame, PRESENT | WRITABLE, no_execute);
}

phys_addr paging_remove_empty_table(uintptr_t page)
{
    ASSERT_VM_LOCKED();
    ASSERT(paging_has_table(page));
    ASSERT(!has_static_table(page));
    if (entries_in_use[page >> table_shift] != 0)
        return PHYS_NONE;
    phys_addr frame = frame_in(pde_of(page));
    *pde_of(page) = 0;
    tlb_invalidate_table(table_of(page));
    return frame;
}

static size_t pages_to_end_of_table(uintptr_t page)
{
    return ((~page & ((1U << table_shift) - 1)) >> PAGE_SHIFT) + 1;
}

static volatile uint32_t *next_entry(volatile uint32_t *entry)
{
    return (volatile uint32_t *)((uintptr_t)entry + boot_entry_size);
}

size_t paging_map(uintptr_t base, phys_addr first, size_t most, enum paging_access access)
{
    ASSERT_VM_LOCKED();
    ASSERT(base % PAGE_SIZE == 0);
    ASSERT(paging_has_table(base));
    size_t pages = min_size(most, pages_to_end_of_table(base));
    uint32_t low = access_bits[access];
    volatile uint32_t *entry = pte_of(base);
    for (size_t left = pages; left > 0; left--, first += PAGE_SIZE, entry = next_entry(entry)) {
        ASSERT(*entry == 0);
        write_entry(entry, first, low, no_execute);
    }
    entries_in_use[base >> table_shift] += (uint16_t)pages;
    return pages;
}

void paging_map_private(uintptr_t page, phys_addr frame)
{
    ASSERT_IRQS_OFF();
    ASSERT(has_static_table(page));
    ASSERT(!is_mapped(page)); // fails if calls of `kmap` nest
    write_entry(pte_of(page), frame, access_bits[PAGING_WRITABLE], no_execute);
}

void paging_unmap_private(uintptr_t page)
{
    ASSERT_IRQS_OFF();
    ASSERT(is_mapped(page));
    *pte_of(page) = 0;
    x86_invalidate_page(page);
}

void paging_make_code(uintptr_t page)
{
    ASSERT(is_mapped(page));
    // Clearing NX in the PDE is safe: each other PTE in the table has its own NX bit set.
    if (paging_has_pae())
        pde_of(page)[1] &= ~HIGH_NO_EXECUTE;
    protect(page, page + PAGE_SIZE, PRESENT, no_execute);
    tlb_invalidate(page, 1);
    protect(page, page + PAGE_SIZE, PRESENT, 0);
    tlb_invalidate(page, 1);
}

void paging_revoke(uintptr_t base, size_t pages)
{
    ASSERT_VM_LOCKED();
    ASSERT(pages == 0 || (base % PAGE_SIZE == 0 && paging_has_table(base)));
    volatile uint32_t *entry = pte_of(base);
    for (size_t left = pages; left > 0; left--, entry = next_entry(entry)) {
        ASSERT(*entry != 0); // mapped, or revoked already
        *entry &= ~PRESENT;
    }
    tlb_invalidate(base, pages);
}

size_t paging_forget(uintptr_t base, size_t most, phys_addr *first)
{
    ASSERT_VM_LOCKED();
    ASSERT(most > 0);
    most = min_size(most, pages_to_end_of_table(base));
    volatile uint32_t *entry = pte_of(base);
    phys_addr frame = *first = frame_in(entry);
    size_t pages = 0;
    do {
        ASSERT(!(*entry & PRESENT));
        *entry = 0;
        entry = next_entry(entry);
        frame += PAGE_SIZE;
    } while (++pages < most && frame_in(entry) == frame);
    ASSERT(entries_in_use[base >> table_shift] >= pages);
    entries_in_use[base >> table_shift] -= (uint16_t)pages;
    return pages;
}
