// The PIC: the PC's pair of 8259 interrupt controllers. Call these with IRQs off.
#ifndef DRIVERS_PLATFORM_PIC_H
#define DRIVERS_PLATFORM_PIC_H

#include <stdbool.h>
#include <stdint.h>

#define PIC_LINES 16

// Maps the IRQ lines to consecutive vectors, from a multiple of 8, and masks them all.
void pic_init(uint8_t first_vector);

void pic_set_masked(unsigned line, bool masked);

// Sends the EOI for the IRQ on `line`. Returns false if it was spurious.
bool pic_acknowledge(unsigned line);

#endif
