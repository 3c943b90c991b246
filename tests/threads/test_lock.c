// The kernel's spinlock.
#include "arch/x86/spinlock.h"
#include "tests/harness/test.h"
#include "tests/threads/machine.h"

#define ROUNDS       20000
#define PAUSE_PERIOD 1000

static struct spinlock outer, inner;
static unsigned total, wrong_states;

static void count(unsigned cpu)
{
    // Half the CPUs start with IRQs off, so that the lock has two states to keep apart.
    x86_write_eflags(cpu % 2);
    for (unsigned round = 0; round < ROUNDS; round++) {
        spin_lock(&outer);
        spin_lock(&inner);
        if (++total % PAUSE_PERIOD == 0)
            x86_pause();
        spin_unlock(&inner);
        bool wrong = x86_read_eflags();
        spin_unlock(&outer);
        if (wrong || x86_read_eflags() != cpu % 2)
            __atomic_fetch_add(&wrong_states, 1, __ATOMIC_RELAXED);
    }
}

TEST(a_lock_admits_one_cpu_and_gives_each_its_interrupt_state_back)
{
    machine_run(count);
    EXPECT_EQ(total, ROUNDS * MACHINE_CPUS);
    EXPECT_EQ(wrong_states, 0);
}

static void lock_twice(unsigned cpu)
{
    static struct spinlock locks[MACHINE_CPUS];
    spin_lock(&locks[cpu]);
    spin_lock(&locks[cpu]);
}

TEST(a_lock_taken_twice_is_reported)
{
    machine_run(lock_twice);
    EXPECT_EQ(machine_deadlocks, MACHINE_CPUS);
}
