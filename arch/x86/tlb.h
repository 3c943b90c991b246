// Makes CPUs forget translations.
#ifndef ARCH_X86_TLB_H
#define ARCH_X86_TLB_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Returns once no CPU can use an old translation of these pages. The caller may hold any lock.
void tlb_invalidate(uintptr_t base, size_t pages);
// The same for a page table that has left the directory, by its address in the array of entries.
void tlb_invalidate_table(uintptr_t table);

// Turns interrupts on and halts, undisturbed by shootdowns. Call it with interrupts off.
void tlb_halt(void);
// Catches up after that. Every interrupt calls it before touching more than the image and its
// stack.
void tlb_wake(void);

// Call this before a second CPU runs. `interrupt` must make that CPU call `tlb_serve`, even if it
// has interrupts off.
void tlb_set_ipi_hook(void (*interrupt)(unsigned cpu));
// Does what another CPU has asked of this one. Returns false if none has. It takes no lock.
bool tlb_serve(void);

#endif
