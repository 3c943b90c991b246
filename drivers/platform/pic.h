// The PIC: the PC's pair of 8259 interrupt controllers. Call these with IRQs off.
#ifndef DRIVERS_PLATFORM_PIC_H
#define DRIVERS_PLATFORM_PIC_H

#include <stdbool.h>
#include <stdint.h>

#define PIC_LINES 16
// The PIT, the keyboard, the second PIC, the RTC and the FPU. No chipset lets PCI have these.
#define PIC_EDGE_ONLY_LINES (1U << 0 | 1U << 1 | 1U << 2 | 1U << 8 | 1U << 13)

// Maps the IRQ lines to consecutive vectors, from a multiple of 8, and masks them all.
void pic_init(uint8_t first_vector);

void pic_set_masked(unsigned line, bool masked);

bool pic_is_level_triggered(unsigned line);
// Returns false if the chipset does not allow it. Only for a PC with PCI, since an older one may
// have another device at the port.
bool pic_make_level_triggered(unsigned line);

// For a level-triggered line, whether a device asserts it now.
bool pic_is_requested(unsigned line);
// True from the delivery of an IRQ to its EOI, unless the IRQ is spurious.
bool pic_is_in_service(unsigned line);

// Sends the EOI for the IRQ on `line`. Returns false if it was spurious.
bool pic_acknowledge(unsigned line);

#endif
