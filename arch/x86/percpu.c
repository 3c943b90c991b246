// Numbers and counts the CPUs.
#include "arch/x86/percpu.h"

#include "arch/x86/percpu_area.h"
#include "lib/assert.h"

struct percpu_area percpu_areas[CPU_MAX];

static unsigned count = 1;
static cpu_set stopped;

unsigned cpu_count(void)
{
    return __atomic_load_n(&count, __ATOMIC_ACQUIRE);
}

cpu_set cpu_others(void)
{
    cpu_set started = UINT32_MAX >> (CPU_MAX - cpu_count());
    return started & ~__atomic_load_n(&stopped, __ATOMIC_ACQUIRE) & ~cpu_self();
}

void cpu_add(void)
{
    ASSERT(cpu_count() < CPU_MAX);
    __atomic_fetch_add(&count, 1, __ATOMIC_SEQ_CST);
}

void cpu_mark_stopped(cpu_set cpus)
{
    __atomic_fetch_or(&stopped, cpus, __ATOMIC_RELEASE);
}

bool cpu_has_stopped(unsigned cpu)
{
    return __atomic_load_n(&stopped, __ATOMIC_ACQUIRE) >> cpu & 1;
}
