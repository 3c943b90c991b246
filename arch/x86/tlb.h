// TLB shootdown: flushing a translation from every CPU's TLB.
#ifndef ARCH_X86_TLB_H
#define ARCH_X86_TLB_H

#include <stdbool.h>

#include "arch/x86/page.h"

// Returns once no CPU can use an old translation of these pages. The caller may hold any lock.
void tlb_invalidate(uintptr_t base, size_t pages);
// The same for a page table that has left the directory. `table` is its address in the recursive
// mapping.
void tlb_invalidate_table(uintptr_t table);

// Turns IRQs on and halts. Shootdowns do not wake this CPU; it flushes its TLB in `tlb_wake`. Call
// it with IRQs off.
void tlb_halt(void);
// Flushes the TLB if a shootdown passed this CPU by while it was halted. Every interrupt calls it
// before it touches more than the kernel image and its stack.
void tlb_wake(void);

// Sets the hook that sends the IPI. Call it before a second CPU runs. `interrupt` must make that
// CPU call `tlb_serve` even if it has IRQs off, so it sends an NMI.
void tlb_set_ipi_hook(void (*interrupt)(unsigned cpu));
// Performs the shootdown that is waiting for this CPU. Returns false if no IPI was to be expected.
// It takes no lock.
bool tlb_serve(void);
// The same, for a caller that the IPI did not bring here. It is then still expected, once.
bool tlb_serve_early(void);

#endif
