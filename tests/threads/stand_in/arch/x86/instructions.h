// Takes the place of arch/x86/instructions.h where threads play the CPUs.
#ifndef ARCH_X86_INSTRUCTIONS_H
#define ARCH_X86_INSTRUCTIONS_H

#include <stddef.h>
#include <stdint.h>

#define EFLAGS_INTERRUPTS 1U

uint32_t x86_read_eflags(void);
void x86_write_eflags(uint32_t flags);
void x86_disable_interrupts(void);
void x86_pause(void);
uint32_t x86_read_gs(uint32_t offset);

#endif
