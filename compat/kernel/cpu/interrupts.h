// Interrupt handlers as version 0.1.0 named them.
#ifndef COMPAT_KERNEL_CPU_INTERRUPTS_H
#define COMPAT_KERNEL_CPU_INTERRUPTS_H

#ifdef __cplusplus
extern "C" {
#endif

#include "arch/x86/interrupts.h"

#define VECTOR_STANDSTILL VECTOR_STOP_THE_WORLD

void interrupts_set_handler(unsigned line, void (*handler)(void));

#ifdef __cplusplus
}
#endif

#endif
