// The page through which a starting CPU gets from real mode to C, in the boot CPU's paging mode.
#ifndef ARCH_X86_TRAMPOLINE_H
#define ARCH_X86_TRAMPOLINE_H

#include <stdbool.h>

// A SIPI may not name the pages from here to 0xBF000, and those above are the firmware's.
#define TRAMPOLINE_LIMIT 0xA0000U

// Fills a page below TRAMPOLINE_LIMIT, whose pointer is its physical address. `no_execute` says
// whether the page tables use NX.
void trampoline_install(char *page, bool no_execute);
// The next CPU to come through calls `entry`, with IRQs off and no GDT or IDT of its own.
void trampoline_aim(void (*entry)(void), void *stack_end);

#endif
