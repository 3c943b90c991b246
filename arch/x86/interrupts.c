// Builds the interrupt descriptor table, and routes each interrupt to its handler.
#include "arch/x86/interrupts.h"

#include "arch/x86/fpu.h"
#include "arch/x86/gdt.h"
#include "arch/x86/instructions.h"
#include "arch/x86/tlb.h"

#define VECTORS             256
#define VECTOR_DEBUG        1
#define VECTOR_NMI          2
#define VECTOR_DOUBLE_FAULT 8
#define INTERRUPT_GATE      0x8E // present, ring 0, 32-bit; turns IRQs off
#define TASK_GATE           0x85 // present, ring 0

struct gate {
    uint16_t offset_low;
    uint16_t selector;
    uint8_t reserved;
    uint8_t type;
    uint16_t offset_high;
};

extern const uintptr_t interrupt_stubs[VECTORS];

static struct gate table[VECTORS];
static void (*exception_handler)(const struct interrupt_frame *frame);
static void (*handlers[VECTORS])(void);
static void (*irq_hook)(unsigned line);
static bool (*nmi_handler)(void);
static bool (*step_handler)(struct interrupt_frame *frame);
static void (*epilogue)(struct interrupt_frame *frame);
static bool drops_irqs;

void interrupts_init(void (*on_exception)(const struct interrupt_frame *frame))
{
    exception_handler = on_exception;
    for (unsigned vector = 0; vector < VECTORS; vector++) {
        table[vector] = (struct gate){
            .offset_low = (uint16_t)interrupt_stubs[vector],
            .offset_high = (uint16_t)(interrupt_stubs[vector] >> 16),
            .selector = GDT_CODE,
            .type = INTERRUPT_GATE,
        };
    }
    // A double fault goes through a task gate, since only that brings a new stack, and the old one
    // may have overflowed.
    table[VECTOR_DOUBLE_FAULT] = (struct gate){.selector = GDT_DOUBLE_FAULT_TSS, .type = TASK_GATE};
    interrupts_init_cpu();
}

void interrupts_init_cpu(void)
{
    x86_load_idt(&(struct x86_table_pointer){sizeof(table) - 1, table});
}

void interrupts_set_irq_hook(void (*dispatch)(unsigned line))
{
    irq_hook = dispatch;
}

void interrupts_set_local_handler(uint8_t vector, void (*handler)(void))
{
    handlers[vector] = handler;
}

void interrupts_set_nmi_handler(bool (*handler)(void))
{
    nmi_handler = handler;
}

void interrupts_set_step_handler(bool (*handler)(struct interrupt_frame *frame))
{
    step_handler = handler;
}

void interrupts_set_epilogue(void (*function)(struct interrupt_frame *frame))
{
    epilogue = function;
}

void interrupts_drop_irqs(void)
{
    drops_irqs = true;
}

void interrupts_dispatch(struct interrupt_frame *frame)
{
    if (frame->vector >= VECTOR_FIRST_IRQ && drops_irqs)
        return;
    if (frame->vector == VECTOR_NMI && nmi_handler && nmi_handler())
        return;
    if (frame->vector == VECTOR_DEBUG && step_handler && step_handler(frame))
        return;
    tlb_wake();
    unsigned line = frame->vector - VECTOR_FIRST_IRQ;
    void (*handler)(void) = handlers[frame->vector];
    if (line < VECTOR_FIRST_LOCAL - VECTOR_FIRST_IRQ) {
        fpu_enter_handler();
        irq_hook(line);
        fpu_leave_handler();
    } else if (handler) {
        fpu_enter_handler();
        handler();
        fpu_leave_handler();
    } else if (frame->vector != VECTOR_SPURIOUS) {
        exception_handler(frame);
    }
    // The epilogue may switch tasks, so it must not follow an NMI or an `int` instruction, which
    // can arrive while a spinlock is held.
    if (epilogue && frame->vector >= VECTOR_FIRST_IRQ && (frame->eflags & EFLAGS_INTERRUPTS))
        epilogue(frame);
}
