// Routes each of the PIC's IRQs to its handler.
#include "drivers/platform/irq.h"

#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/pic.h"
#include "kernel/core/hooks.h"
#include "lib/assert.h"

_Static_assert(VECTOR_FIRST_IRQ + PIC_LINES == VECTOR_FIRST_LOCAL, "each line has a vector");

static void (*handlers[PIC_LINES])(void);
// Guards the PIC's masks.
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_IRQ);

static void dispatch(unsigned line)
{
    void (*handler)(void) = handlers[line];
    if (pic_acknowledge(line) && handler)
        handler();
}

static void acknowledge_all(void)
{
    for (uint32_t vector = VECTOR_FIRST_LOCAL; vector < VECTOR_SPURIOUS; vector++)
        apic_dismiss(vector);
    for (unsigned line = 0; line < PIC_LINES; line++)
        pic_acknowledge(line);
}

void irq_init(void)
{
    interrupts_set_irq_hook(dispatch);
    core_hooks.dismiss_interrupt = apic_dismiss;
    core_hooks.acknowledge_interrupts = acknowledge_all;
    pic_init(VECTOR_FIRST_IRQ);
}

void irq_set_handler(unsigned line, void (*handler)(void))
{
    ASSERT(line < PIC_LINES);
    spin_lock(&lock);
    handlers[line] = handler;
    pic_set_masked(line, handler == NULL);
    spin_unlock(&lock);
}
