// The report of a wait where none is possible: in an IRQ handler, or with IRQs off.
#ifndef KERNEL_SCHED_ATOMIC_CONTEXT_H
#define KERNEL_SCHED_ATOMIC_CONTEXT_H

// `call` is the name of the function that would have waited.
void atomic_context_report_wait(const char *call);

#endif
