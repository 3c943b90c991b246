// Stop the world: holds every other CPU still, so that no pointer moves during the leak search.
#ifndef KERNEL_DEBUG_LEAKS_STOP_THE_WORLD_H
#define KERNEL_DEBUG_LEAKS_STOP_THE_WORLD_H

#include <stdbool.h>
#include <stdint.h>

#define STOP_THE_WORLD_SECONDS 10

// Turns IRQs off, and stops each other CPU at a point where it has IRQs on, and so holds no
// spinlock. Returns false, with all as before, if one does not stop in STOP_THE_WORLD_SECONDS. It
// is for the shell's task alone.
bool stop_the_world(void);
void start_the_world(void);

// The frame pointer of the interrupt handler in which `cpu` waits.
uintptr_t stopped_cpu_frame(unsigned cpu);

#endif
