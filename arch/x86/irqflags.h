// Turning this CPU's IRQs off for a while, which guards its per-CPU data.
#ifndef ARCH_X86_IRQFLAGS_H
#define ARCH_X86_IRQFLAGS_H

#include <stdbool.h>

#include "arch/x86/instructions.h"

// Turns IRQs off, and returns the state for `irq_restore`. Pairs may nest.
static inline uint32_t irq_save(void)
{
    uint32_t eflags = x86_read_eflags();
    x86_disable_interrupts();
    return eflags;
}

static inline void irq_restore(uint32_t eflags)
{
    x86_write_eflags(eflags);
}

static inline bool irqs_enabled(void)
{
    return x86_read_eflags() & EFLAGS_INTERRUPTS;
}

#endif
