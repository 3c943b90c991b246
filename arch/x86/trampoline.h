// The page through which a starting CPU gets from real mode to C, in the boot CPU's paging mode.
#ifndef ARCH_X86_TRAMPOLINE_H
#define ARCH_X86_TRAMPOLINE_H

// Returns the page, whose pointer is its physical address, or null if there is none to be had.
void *trampoline_create(void);
// The next CPU to come through calls `entry`, with interrupts off and no tables of its own.
void trampoline_aim(void (*entry)(void), void *stack_end);
void trampoline_destroy(void *page);

#endif
