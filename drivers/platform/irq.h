// Device interrupts: the handlers of the 16 ISA IRQ lines. All of them run on the boot CPU.
#ifndef DRIVERS_PLATFORM_IRQ_H
#define DRIVERS_PLATFORM_IRQ_H

#include <stdbool.h>

// A bus whose devices share level-triggered lines.
struct irq_bus {
    // Calls the handlers of the line's devices. Returns whether any claimed the interrupt.
    bool (*handle)(unsigned line);
    // Adds to an open report the devices that assert the line.
    void (*blame)(unsigned line);
};

// Sets up the PIC with every line masked. Needs `interrupts_init`.
void irq_init(void);

// Sets the handler of a line and unmasks it; null masks it, unless a bus uses it too. Handlers run
// with IRQs off.
void irq_set_handler(unsigned line, void (*handler)(void));
bool irq_has_handler(unsigned line);

// For a line that no bus can share: calls `observer` at each of its IRQs, before any handler, and
// keeps the line unmasked even without one. Null ends that.
void irq_set_observer(unsigned line, void (*observer)(void));

// Keeps buses off the line of an ISA device, whose edge-triggered IRQ cannot be shared.
void irq_reserve(unsigned line);

// Makes the line level-triggered, gives its interrupts to `bus` and unmasks it, even after a storm.
// Returns null, or why the line cannot be shared, in words that follow "IRQ 5 ".
const char *irq_share(unsigned line, const struct irq_bus *bus);
void irq_unshare(unsigned line);

#endif
