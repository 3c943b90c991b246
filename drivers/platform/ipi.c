// Sends the IPIs that wake a CPU, ask it for a TLB shootdown, or stop it. The last two are NMIs.
#include "drivers/platform/ipi.h"

#include "arch/x86/interrupts.h"
#include "arch/x86/percpu.h"
#include "arch/x86/tlb.h"
#include "drivers/platform/apic.h"
#include "kernel/core/hooks.h"
#include "lib/assert.h"
#include "lib/bits.h"

// The wait for CPUs to stop counts I/O delays, since a CPU that panics may hold the clock's lock.
#define STOP_POLLS 5000000

static uint32_t apic_ids[CPU_MAX];
static cpu_set stopper; // the CPU that is stopping all the others, or 0

void ipi_send(unsigned cpu, uint8_t vector)
{
    ASSERT(cpu < cpu_count());
    if (apic_is_present())
        apic_send(apic_ids[cpu], vector);
}

void ipi_wake(unsigned cpu)
{
    ipi_send(cpu, VECTOR_WAKE);
}

static void send_shootdown_nmi(unsigned cpu)
{
    ASSERT(cpu < cpu_count() && cpu != cpu_index());
    while (!apic_send_nmi(apic_ids[cpu]))
        continue;
}

__attribute__((noreturn)) static void stop(void)
{
    cpu_mark_stopped(cpu_self());
    for (;;)
        x86_halt();
}

bool ipi_serve_nmi(bool has_other_cause)
{
    cpu_set survivor = __atomic_load_n(&stopper, __ATOMIC_ACQUIRE);
    if (survivor != 0 && survivor != cpu_self())
        stop();
    return has_other_cause ? tlb_serve_early() : tlb_serve();
}

void ipi_stop_others(void)
{
    x86_disable_interrupts();
    cpu_set first = 0;
    if (!__atomic_compare_exchange_n(&stopper, &first, cpu_self(), false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_SEQ_CST) &&
        first != cpu_self())
        stop();
    for (cpu_set others = cpu_others(); others != 0; others &= others - 1)
        apic_send_nmi(apic_ids[lowest_bit(others)]);
    for (unsigned polls = 0; polls < STOP_POLLS && cpu_others() != 0; polls++)
        x86_io_delay();
    cpu_mark_stopped(cpu_others());
}

void ipi_init(void)
{
    ASSERT(cpu_index() == 0);
    if (!apic_is_present())
        return;
    interrupts_set_local_handler(VECTOR_WAKE, apic_acknowledge);
    tlb_set_ipi_hook(send_shootdown_nmi);
    core_hooks.stop_other_cpus = ipi_stop_others;
}

void ipi_init_cpu(void)
{
    ASSERT(cpu_index() == 0 || cpu_index() == cpu_count()); // not yet counted by `cpu_add`
    apic_ids[cpu_index()] = apic_id();
}
