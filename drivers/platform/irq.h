// Device interrupts: the handlers of the 16 ISA IRQ lines. All of them run on the boot CPU.
#ifndef DRIVERS_PLATFORM_IRQ_H
#define DRIVERS_PLATFORM_IRQ_H

// Sets up the PIC with every line masked. Needs `interrupts_init`.
void irq_init(void);

// Sets the handler of a line and unmasks it; null masks it. Handlers run with IRQs off.
void irq_set_handler(unsigned line, void (*handler)(void));

#endif
