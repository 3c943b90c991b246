// Sizes the per-CPU caches and drains them. A cache has no lock, so only its own CPU may drain it.
// Others ask by an IPI, which cannot arrive in the middle of a kmalloc, as that has IRQs off.
#include "kernel/kmalloc/percpu_cache.h"

#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/ipi.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/vm/vm.h"

// What a cache may hold of each size class: a share of free RAM, up to a limit. With more than
// FULL_SHARES CPUs, the share shrinks in proportion.
#define CLASS_MAX_BYTES (64 * KIB)
#define CLASS_RAM_SHARE 2048
#define FULL_SHARES     4

// The wait has a limit: the other CPU may be spinning, with IRQs off, on a lock that the caller
// holds.
#define DRAIN_MICROSECONDS 500000

static cpu_set asked;   // CPUs that were asked to drain, and have not yet
static cpu_set overdue; // those that missed a deadline: not waited for until they answer

static void drain_if_asked(void)
{
    uint32_t eflags = irq_save();
    cpu_set self = cpu_self();
    if (__atomic_load_n(&asked, __ATOMIC_ACQUIRE) & self) {
        cairn_cache_drain(percpu_cache_of(cpu_index()));
        __atomic_fetch_and(&asked, ~self, __ATOMIC_RELEASE);
        __atomic_fetch_and(&overdue, ~self, __ATOMIC_RELAXED);
    }
    irq_restore(eflags);
}

static void on_request(void)
{
    apic_acknowledge();
    drain_if_asked();
}

// Drains the caller's cache, and returns the CPUs to wait for.
static cpu_set ask_all(void)
{
    uint32_t eflags = irq_save();
    cpu_set others = cpu_others();
    cpu_set silent = __atomic_fetch_or(&asked, others | cpu_self(), __ATOMIC_ACQ_REL) &
                     __atomic_load_n(&overdue, __ATOMIC_RELAXED);
    for (cpu_set left = others; left != 0; left &= left - 1)
        ipi_send(lowest_bit(left), VECTOR_DRAIN);
    drain_if_asked();
    irq_restore(eflags);
    return others & ~silent;
}

void percpu_caches_drain(void)
{
    cpu_set awaited = ask_all();
    if (awaited == 0)
        return;
    uint64_t deadline = clock_microseconds() + DRAIN_MICROSECONDS;
    while ((awaited &= __atomic_load_n(&asked, __ATOMIC_ACQUIRE)) != 0) {
        if (clock_microseconds() >= deadline) {
            __atomic_fetch_or(&overdue, awaited, __ATOMIC_RELAXED);
            return;
        }
        drain_if_asked(); // two CPUs with IRQs off may be waiting for each other
        x86_pause();
    }
}

bool percpu_cache_add(struct cairn_heap *heap, unsigned cpu, unsigned cpus)
{
    ASSERT(cpu < CPU_MAX && !percpu_cache_of(cpu));
    if (cpu == 0)
        interrupts_set_local_handler(VECTOR_DRAIN, on_request);
    size_t share = (size_t)(pages_to_bytes(vm_free_pages()) / CLASS_RAM_SHARE);
    share = share * FULL_SHARES / max_size(cpus, FULL_SHARES);
    percpu_areas[cpu].heap_cache = cairn_cache_create(heap, min_size(share, CLASS_MAX_BYTES));
    return percpu_cache_of(cpu) != NULL;
}

void percpu_cache_remove(unsigned cpu)
{
    ASSERT(cpu >= cpu_count());
    cairn_cache_destroy(percpu_cache_of(cpu));
    percpu_areas[cpu].heap_cache = NULL;
}
