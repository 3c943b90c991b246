// Background clearing: idle tasks fill the free pages that will be handed out next with zeros.
#ifndef KERNEL_SCHED_CLEARING_H
#define KERNEL_SCHED_CLEARING_H

// Gives the idle tasks the work. Needs virtual memory.
void clearing_start(void);

// No page is cleared in the background between these two. They nest.
void clearing_pause(void);
void clearing_resume(void);

// Does at once what the idle tasks would do, even while they are paused.
void clearing_catch_up(void);

#endif
