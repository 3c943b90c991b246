// What the kernel says and does when the CPU raises an exception.
#ifndef KERNEL_CORE_EXCEPTIONS_H
#define KERNEL_CORE_EXCEPTIONS_H

#include "arch/x86/interrupts.h"

// Reports the exception, then abandons the code that faulted or, where that is not safe, halts. It
// returns only for an APIC interrupt that has no handler, which it acknowledges.
void exception_handle(const struct interrupt_frame *frame);

// The same for a double fault, which is how a stack overflow arrives.
__attribute__((noreturn)) void exception_handle_double_fault(uintptr_t eip, uintptr_t esp,
                                                             uintptr_t ebp, uint32_t eflags);

#endif
