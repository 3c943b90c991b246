// Each CPU's GDT: flat code and data segments, the per-CPU segment, and two task state segments
// (TSS). A double fault switches from one TSS to the other, and so gets a fresh stack.
#ifndef ARCH_X86_GDT_H
#define ARCH_X86_GDT_H

#include <stdint.h>

#define GDT_DOUBLE_FAULT_STACK_SIZE 0x2000U

enum gdt_selector {
    GDT_CODE = 0x08,
    GDT_DATA = 0x10,
    GDT_KERNEL_TSS = 0x18,
    GDT_DOUBLE_FAULT_TSS = 0x20,
    GDT_PER_CPU = 0x28, // for GS: see arch/x86/percpu.h
};

// Gets the registers of a double fault. It runs on a stack of its own, with IRQs off. It must
// not return, but may jump to another stack and go on from there.
typedef void gdt_double_fault_handler(uintptr_t eip, uintptr_t esp, uintptr_t ebp, uint32_t eflags);

// Replaces the loader's GDT.
void gdt_init(gdt_double_fault_handler *on_double_fault);

// The same for another CPU, which calls it with the lowest byte of a stack for double faults.
void gdt_init_cpu(unsigned cpu, uintptr_t double_fault_stack);

#endif
