// The per-CPU area, at which a CPU's GS segment starts. It holds what must be reached in one
// instruction, and what a context switch exchanges.
#ifndef ARCH_X86_PERCPU_AREA_H
#define ARCH_X86_PERCPU_AREA_H

#include "arch/x86/percpu.h"

#define CACHE_LINE_SIZE 64

// The running task's, though no register holds it.
struct thread_state {
    void *thread_pointer; // the end of its thread-local storage, which the i386 ABI has at gs:0
    uint16_t irq_depth;   // how many IRQ handlers it is inside
    bool uses_fpu;
};

struct percpu_area {
    _Alignas(CACHE_LINE_SIZE) struct thread_state thread;
    uint32_t index;
    struct cairn_cache *heap_cache;
};

extern struct percpu_area percpu_areas[CPU_MAX];

// IRQs must be off.
static inline struct thread_state *percpu_thread(void)
{
    return &percpu_areas[cpu_index()].thread;
}

#endif
