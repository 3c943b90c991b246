// The IDT, and where each vector leads. drivers/platform/irq.h has the handlers of devices.
#ifndef ARCH_X86_INTERRUPTS_H
#define ARCH_X86_INTERRUPTS_H

#include <stdbool.h>
#include <stdint.h>

// The CPU's exceptions have the vectors below these.
enum {
    VECTOR_FIRST_IRQ = 0x20,   // the PIC's 16 lines
    VECTOR_FIRST_LOCAL = 0x30, // the local APIC's timer and IPIs
    VECTOR_BROADCAST_TICK = 0xDF,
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

// Loads the IDT. `on_exception` gets each exception, and each vector that has no handler.
void interrupts_init(void (*on_exception)(const struct interrupt_frame *frame));

// Loads the same IDT on another CPU.
void interrupts_init_cpu(void);

// Sets the hook that gets the PIC's interrupts. Call it before any line is unmasked.
void interrupts_set_irq_hook(void (*dispatch)(unsigned line));
// Sets the handler of a local APIC's vector, for every CPU. Without one it is an exception.
void interrupts_set_local_handler(uint8_t vector, void (*handler)(void));

// Sets the hook that runs after the handler of every IRQ, timer interrupt or IPI. It may switch
// tasks.
void interrupts_set_epilogue(void (*function)(struct interrupt_frame *frame));

// Sets the hook for the trap that follows each instruction while EFLAGS_TRAP is set. It returns
// false if it did not ask for that, and the trap is then reported as an exception.
void interrupts_set_step_handler(bool (*handler)(struct interrupt_frame *frame));

// An NMI interrupts even the holder of a spinlock, so `handler` must take none. It returns false if
// the NMI was not meant for it, and that is then reported as an exception.
void interrupts_set_nmi_handler(bool (*handler)(void));

// For a kernel that has panicked: from now on an IRQ or IPI ends a halt and does nothing else. It
// is not even acknowledged.
void interrupts_drop_irqs(void);

// Called by stubs.asm alone, and returns to `interrupts_return`.
void interrupts_dispatch(struct interrupt_frame *frame);
extern const char interrupts_return[];

#endif
