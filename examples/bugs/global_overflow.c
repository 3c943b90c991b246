// A range check on an IRQ number is off by one.
#include <cairn/kernel.h>

#define LINES 16

static unsigned interrupt_counts[LINES];

static void count_interrupt(unsigned line)
{
    if (line <= LINES)
        interrupt_counts[line]++; // BUG: global-buffer-overflow
}

void app_main(void)
{
    for (unsigned line = 0; line < 24; line++)
        count_interrupt(line);
    kprintf("timer: %u\n", interrupt_counts[0]);
}
