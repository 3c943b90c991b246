// Programs the page attribute table, in the steps that the Intel SDM gives for a change of memory
// types (volume 3A, "Programming the PAT" and "MTRR Considerations in MP Systems").
#include "arch/x86/pat.h"

#include "arch/x86/cpuid.h"
#include "arch/x86/instructions.h"
#include "arch/x86/spinlock.h"

#define MSR_PAT 0x277U

#define CR0_NOT_WRITE_THROUGH (1U << 29)
#define CR0_CACHE_DISABLE     (1U << 30)

#define UNCACHED        0x00U
#define WRITE_COMBINING 0x01U
#define WRITE_BACK      0x06U
#define WEAKLY_UNCACHED 0x07U

// As after a reset, but for the second entry. The upper four repeat these and are never chosen,
// since some Pentium III and Pentium 4 CPUs ignore the bit that selects them.
#define FOUR_ENTRIES (WRITE_BACK | WRITE_COMBINING << 8 | WEAKLY_UNCACHED << 16 | UNCACHED << 24)
#define ALL_ENTRIES  ((uint64_t)FOUR_ENTRIES << 32 | FOUR_ENTRIES)

// No page is global, so reloading CR3 empties the TLB.
static void forget_memory_types(void)
{
    x86_flush_caches();
    x86_write_cr3(x86_read_cr3());
}

bool pat_init(void)
{
    if (!cpuid_exists() || !cpuid_has_pat())
        return false;

    uint32_t eflags = irq_save();
    uint32_t cr0 = x86_read_cr0();
    x86_write_cr0((cr0 | CR0_CACHE_DISABLE) & ~CR0_NOT_WRITE_THROUGH);
    forget_memory_types();
    x86_write_msr(MSR_PAT, ALL_ENTRIES);
    forget_memory_types();
    x86_write_cr0(cr0);
    irq_restore(eflags);
    return true;
}
