// Each of the other CPUs spins in the handler of an IPI, where the NMIs of TLB shootdowns still
// reach it.
#include "kernel/debug/leaks/stop_the_world.h"

#include "arch/x86/assert.h"
#include "arch/x86/interrupts.h"
#include "arch/x86/percpu.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/ipi.h"
#include "lib/bits.h"

static bool wanted;
static cpu_set waiting;
static uintptr_t frames[CPU_MAX];

static void wait_here(void)
{
    apic_acknowledge();
    frames[cpu_index()] = (uintptr_t)__builtin_frame_address(0);
    __atomic_fetch_or(&waiting, cpu_self(), __ATOMIC_SEQ_CST);
    while (__atomic_load_n(&wanted, __ATOMIC_SEQ_CST))
        x86_pause();
    __atomic_fetch_and(&waiting, ~cpu_self(), __ATOMIC_SEQ_CST);
}

bool stop_the_world(void)
{
    ASSERT_IRQS_ON();
    ASSERT(!wanted);
    interrupts_set_local_handler(VECTOR_STOP_THE_WORLD, wait_here);
    x86_disable_interrupts();
    __atomic_store_n(&wanted, true, __ATOMIC_SEQ_CST);
    for (cpu_set left = cpu_others(); left != 0; left &= left - 1)
        ipi_send(lowest_bit(left), VECTOR_STOP_THE_WORLD);

    uint64_t deadline =
        clock_microseconds() + (uint64_t)STOP_THE_WORLD_SECONDS * MICROSECONDS_PER_SECOND;
    while (cpu_others() & ~__atomic_load_n(&waiting, __ATOMIC_SEQ_CST)) {
        if (clock_microseconds() >= deadline) {
            start_the_world();
            return false;
        }
        x86_pause();
    }
    return true;
}

void start_the_world(void)
{
    ASSERT_IRQS_OFF();
    ASSERT(wanted);
    __atomic_store_n(&wanted, false, __ATOMIC_SEQ_CST);
    // Otherwise the next stop could count a CPU that is still on its way out of this one.
    while (__atomic_load_n(&waiting, __ATOMIC_SEQ_CST) & cpu_others())
        x86_pause();
    x86_enable_interrupts();
}

uintptr_t stopped_cpu_frame(unsigned cpu)
{
    ASSERT(wanted);
    return frames[cpu];
}
