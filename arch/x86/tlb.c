// TLB shootdown: one CPU at a time posts a range, sends the others an IPI and waits for each. A
// halted CPU is left asleep, and marked so that it flushes its whole TLB when it wakes.
#include "arch/x86/tlb.h"

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "lib/bits.h"

// Beyond this many pages, refilling the whole TLB costs less than invalidating each.
#define MOST_SINGLE_INVALIDATIONS 32

enum state {
    AWAKE,
    HALTED,
    HALTED_AND_STALE,
};

static enum state states[CPU_MAX];
static bool answered_early[CPU_MAX];
static void (*send_ipi)(unsigned cpu);
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_TLB);
static struct {
    uintptr_t base;
    size_t pages;
    cpu_set unanswered;
} request;

void tlb_set_ipi_hook(void (*interrupt)(unsigned cpu))
{
    send_ipi = interrupt;
}

static void invalidate_here(uintptr_t base, size_t pages)
{
    if (pages > MOST_SINGLE_INVALIDATIONS) {
        x86_write_cr3(x86_read_cr3());
        return;
    }
    for (size_t i = 0; i < pages; i++)
        x86_invalidate_page(base + i * PAGE_SIZE);
}

static void shoot_down(cpu_set others, uintptr_t base, size_t pages)
{
    if (others == 0)
        return;
    ASSERT(send_ipi && !(others & cpu_self()));
    spin_lock(&lock);
    request.base = base;
    request.pages = pages;
    __atomic_store_n(&request.unanswered, others, __ATOMIC_RELEASE);
    for (; others != 0; others &= others - 1)
        send_ipi(lowest_bit(others));
    while (__atomic_load_n(&request.unanswered, __ATOMIC_ACQUIRE) & cpu_others())
        x86_pause();
    spin_unlock(&lock);
}

// Marks the halted CPUs as stale, and returns the rest.
static cpu_set spare_halted(cpu_set cpus)
{
    cpu_set awake = 0;
    for (; cpus != 0; cpus &= cpus - 1) {
        unsigned cpu = lowest_bit(cpus);
        if (__sync_val_compare_and_swap(&states[cpu], HALTED, HALTED_AND_STALE) == AWAKE)
            awake |= 1U << cpu;
    }
    return awake;
}

void tlb_invalidate(uintptr_t base, size_t pages)
{
    ASSERT(base % PAGE_SIZE == 0);
    if (pages == 0)
        return;
    uint32_t eflags = irq_save();
    // invlpg and a write to CR3 serialise. So a CPU that starts too late to be in `cpu_others()`
    // already sees the changed entries.
    invalidate_here(base, pages);
    shoot_down(spare_halted(cpu_others()), base, pages);
    irq_restore(eflags);
}

// Halted CPUs are included: on waking, one could walk the freed table speculatively before it
// flushes its TLB.
void tlb_invalidate_table(uintptr_t table)
{
    uint32_t eflags = irq_save();
    invalidate_here(table, 1); // which also drops every cached directory entry
    shoot_down(cpu_others(), table, 1);
    irq_restore(eflags);
}

void tlb_halt(void)
{
    ASSERT_IRQS_OFF();
    __atomic_store_n(&states[cpu_index()], HALTED, __ATOMIC_RELEASE);
    x86_enable_interrupts_and_halt();
    tlb_wake(); // firmware can end a halt with no interrupt
}

void tlb_wake(void)
{
    uint32_t eflags = irq_save();
    enum state *state = &states[cpu_index()];
    if (__atomic_load_n(state, __ATOMIC_RELAXED) != AWAKE &&
        __atomic_exchange_n(state, AWAKE, __ATOMIC_SEQ_CST) == HALTED_AND_STALE)
        x86_write_cr3(x86_read_cr3());
    irq_restore(eflags);
}

static bool answer_request(void)
{
    cpu_set self = cpu_self();
    if (!(__atomic_load_n(&request.unanswered, __ATOMIC_ACQUIRE) & self))
        return false;
    invalidate_here(request.base, request.pages);
    __atomic_fetch_and(&request.unanswered, ~self, __ATOMIC_RELEASE);
    return true;
}

bool tlb_serve(void)
{
    return answer_request() ||
           __atomic_exchange_n(&answered_early[cpu_index()], false, __ATOMIC_RELAXED);
}

// The mark comes first, since the IPI may interrupt this.
bool tlb_serve_early(void)
{
    if (!(__atomic_load_n(&request.unanswered, __ATOMIC_ACQUIRE) & cpu_self()))
        return false;
    __atomic_store_n(&answered_early[cpu_index()], true, __ATOMIC_RELAXED);
    answer_request();
    return true;
}
