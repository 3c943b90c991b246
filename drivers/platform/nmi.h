// NMIs from the hardware, such as a parity error's or a service button's. Each is reported, and the
// kernel goes on.
#ifndef DRIVERS_PLATFORM_NMI_H
#define DRIVERS_PLATFORM_NMI_H

#include <stdint.h>

// Sets the handler. It may come before `interrupts_init`, so that no NMI finds none.
void nmi_init(void);
// Lets the chipset's NMIs through, which firmware may have left blocked. Needs `apic_init`.
void nmi_enable(void);

// For the boot CPU's tick: re-arms the sources of the NMIs so far, and reports them unless too many
// lines have lately done so.
void nmi_poll(uint64_t now);
// Prints the line for those that are not reported yet, if there are any.
void nmi_report(void);

#endif
