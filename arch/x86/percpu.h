// Per-CPU data: which CPU the code runs on, and how many there are.
//
// A module keeps its per-CPU data in an array of its own, by `cpu_index()`.
#ifndef ARCH_X86_PERCPU_H
#define ARCH_X86_PERCPU_H

#include <stdbool.h>

#include "arch/x86/instructions.h"

#define CPU_MAX          32
#define CPU_INDEX_OFFSET 8 // in the per-CPU area, which GS leads to

// A set of CPUs, with a bit for each index.
typedef uint32_t cpu_set;

#ifdef __cplusplus
extern "C" {
#endif

// The boot CPU is 0. Unless IRQs are off, the caller may be on another CPU by the return.
static inline unsigned cpu_index(void)
{
    return x86_read_gs(CPU_INDEX_OFFSET);
}

static inline cpu_set cpu_self(void)
{
    return 1U << cpu_index();
}

// The CPUs that have started have the indices below this.
unsigned cpu_count(void);

// The CPUs that are running, without the caller's.
cpu_set cpu_others(void);

// A CPU that has just started calls this, to count itself in.
void cpu_add(void);

// For the end of a run: these CPUs will execute nothing more.
void cpu_mark_stopped(cpu_set cpus);
bool cpu_has_stopped(unsigned cpu);

#ifdef __cplusplus
}
#endif

#endif
