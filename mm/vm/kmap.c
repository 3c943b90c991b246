// kmap: temporary mappings in a per-CPU slot, which need no lock and no TLB shootdown.
// The slots' page table is static, so kmap allocates nothing.
#include "mm/vm/kmap.h"

#include "arch/x86/percpu.h"
#include "arch/x86/spinlock.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/string.h"
#include "mm/vm/layout.h"
#include "mm/vm/paging.h"

_Static_assert(VM_KMAP + CPU_MAX * PAGE_SIZE <= VM_RANGES_START, "every CPU has a kmap slot");

static uint32_t saved_eflags[CPU_MAX];

static uintptr_t own_slot(void)
{
    return VM_KMAP + cpu_index() * PAGE_SIZE;
}

void *kmap(phys_addr frame)
{
    ASSERT(frame % PAGE_SIZE == 0);
    uint32_t eflags = irq_save();
    saved_eflags[cpu_index()] = eflags;
    paging_map_private(own_slot(), frame);
    return (void *)own_slot();
}

void kunmap(void)
{
    paging_unmap_private(own_slot());
    irq_restore(saved_eflags[cpu_index()]);
}

void kmap_clear(phys_addr frame)
{
    memset(kmap(frame), 0, PAGE_SIZE);
    kunmap();
}

bool kmap_read(void *to, phys_addr from, size_t size)
{
    if (from > paging_address_limit() - size)
        return false;
    for (size_t done = 0; done < size;) {
        size_t offset = (size_t)((from + done) % PAGE_SIZE);
        size_t count = min_size(size - done, PAGE_SIZE - offset);
        const char *page = kmap(phys_page_down(from + done));
        memcpy((char *)to + done, page + offset, count);
        kunmap();
        done += count;
    }
    return true;
}
