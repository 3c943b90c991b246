// Every CPU runs, ticks, is set up as the first is, and respects a lock.
#include "arch/x86/cpuid.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/tick.h"
#include "kernel/sched/smp.h"
#include "mm/vm/paging.h"
#include "tests/kernel/smp_crew.h"

#define PATIENCE       30000000 // microseconds
#define MSR_PAT        0x277U
#define CR0_TASK_STATE (1U << 3)
#define LOCKED_ROUNDS  2000

static struct {
    unsigned index;
    uint32_t apic_id;
    uint32_t cr0, cr3, cr4;
    uint64_t efer, pat;
} seen[CPU_MAX];

static void look_at_this_cpu(unsigned cpu)
{
    crew_meet();
    seen[cpu].index = cpu_index();
    if (!apic_is_present())
        return;
    seen[cpu].apic_id = apic_id();
    seen[cpu].cr0 = x86_read_cr0() & ~CR0_TASK_STATE;
    seen[cpu].cr3 = x86_read_cr3();
    seen[cpu].cr4 = x86_read_cr4();
    seen[cpu].efer = paging_has_nx() ? x86_read_msr(MSR_EFER) : 0;
    seen[cpu].pat = cpuid_has_pat() ? x86_read_msr(MSR_PAT) : 0;
}

TEST(smp_every_cpu_runs_under_its_own_number)
{
    memset(seen, 0xFF, sizeof(seen));
    crew_run(look_at_this_cpu);
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
        EXPECT_EQ(seen[cpu].index, cpu);
        for (unsigned other = 0; other < cpu; other++)
            EXPECT(seen[cpu].apic_id != seen[other].apic_id);
    }
}

TEST(smp_every_cpu_pages_and_caches_as_the_first_does)
{
    need_several_cpus();
    crew_run(look_at_this_cpu);
    for (unsigned cpu = 1; cpu < cpu_count(); cpu++) {
        EXPECT_EQ(seen[cpu].cr0, seen[0].cr0);
        EXPECT_EQ(seen[cpu].cr3, seen[0].cr3);
        EXPECT_EQ(seen[cpu].cr4, seen[0].cr4);
        EXPECT_EQ(seen[cpu].efer & EFER_NX, seen[0].efer & EFER_NX);
        EXPECT_EQ(seen[cpu].pat, seen[0].pat);
    }
}

TEST(smp_start_leaves_guarded_stacks_and_no_code_in_low_memory)
{
    need_several_cpus();
    for (unsigned cpu = 1; cpu < cpu_count(); cpu++) {
        EXPECT(paging_translate(smp_stack_base(cpu)).writable);
        EXPECT(!paging_translate(smp_stack_base(cpu) - 1).present);
    }
    for (uintptr_t page = 0; page < PHYS_1MIB; page += PAGE_SIZE) {
        struct paging_translation low = paging_translate(page);
        EXPECT(!low.present || (low.writable && low.executable != paging_has_nx()));
    }
}

static cpu_set ticked;

static void note_tick(void)
{
    __atomic_fetch_or(&ticked, cpu_self(), __ATOMIC_RELAXED);
}

TEST(smp_every_cpu_ticks)
{
    if (!tick_name())
        test_skip("no timer ticks");
    cpu_set all = UINT32_MAX >> (CPU_MAX - cpu_count());
    ticked = 0;
    tick_set_handler_on_every_cpu(TICK_MIN_HERTZ, note_tick);
    uint64_t deadline = clock_microseconds() + PATIENCE;
    while (__atomic_load_n(&ticked, __ATOMIC_RELAXED) != all && clock_microseconds() < deadline)
        x86_pause();
    tick_clear_handler();
    EXPECT_EQ(ticked, all);
}

static struct spinlock lock;
static volatile unsigned total;

static void count_under_the_lock(unsigned cpu)
{
    (void)cpu;
    crew_meet();
    for (unsigned round = 0; round < LOCKED_ROUNDS; round++) {
        spin_lock(&lock);
        unsigned before = total;
        x86_pause();
        total = before + 1;
        spin_unlock(&lock);
    }
}

TEST(smp_lock_admits_one_cpu_at_a_time)
{
    total = 0;
    crew_run(count_under_the_lock);
    EXPECT_EQ(total, LOCKED_ROUNDS * cpu_count());
}
