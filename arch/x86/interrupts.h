// The interrupt table, and the handlers of device interrupts.
#ifndef ARCH_X86_INTERRUPTS_H
#define ARCH_X86_INTERRUPTS_H

#include <stdbool.h>
#include <stdint.h>

// Vectors after those of the exceptions and the ISA lines belong to the local APIC.
enum {
    VECTOR_FIRST_LOCAL = 0x30,
    VECTOR_TIMER = 0xE0,
    VECTOR_WAKE = 0xE1,
    VECTOR_DRAIN = 0xE2,
    VECTOR_STOP_THE_WORLD = 0xE3,
    VECTOR_SPURIOUS = 0xFF, // ignored, and never acknowledged
};

// The interrupted code's registers, in the order in which they lie on the stack.
struct interrupt_frame {
    uint32_t edi, esi, ebp, stub_esp, ebx, edx, ecx, eax;
    uint32_t vector, error_code;
    uint32_t eip, cs, eflags;
};

// Loads the table, with every device line masked. `on_exception` gets all that is not a device's.
void interrupts_init(void (*on_exception)(const struct interrupt_frame *frame));

// Loads the same table on another CPU.
void interrupts_init_cpu(void);

// Sets the handler of an ISA line and unmasks it; null masks it. Handlers run with interrupts off.
void irq_set_handler(unsigned line, void (*handler)(void));

// Sets the handler of a local APIC's vector, for every CPU. Without one it is an exception.
void interrupts_set_local_handler(uint8_t vector, void (*handler)(void));

// Sets what follows the handler of every device or local interrupt. It may switch stacks.
void interrupts_set_epilogue(void (*function)(void));

// `handler` interrupts even the holder of a lock, so it must take none. It returns false if the
// non-maskable interrupt was not meant for it, which is then an exception.
void interrupts_set_nmi_handler(bool (*handler)(void));

// Called by stubs.asm alone, and returns to `interrupts_return`.
void interrupts_dispatch(const struct interrupt_frame *frame);
extern const char interrupts_return[];

#endif
