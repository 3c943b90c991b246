// Takes the place of lib/x86.h where threads play the CPUs.
#ifndef LIB_X86_H
#define LIB_X86_H

#include <stddef.h>
#include <stdint.h>

uint32_t x86_read_eflags(void);
void x86_write_eflags(uint32_t flags);
void x86_disable_interrupts(void);
void x86_pause(void);
uint32_t x86_read_through_gs(const uint32_t *offset);

#endif
