// The mixed load: tasks that come and go, and timer interrupts, on every CPU. They allocate blocks
// of every kind, and verify, resize and free each other's. One load runs at a time.
#ifndef SHELL_SOAK_SOAK_H
#define SHELL_SOAK_SOAK_H

#include "arch/x86/percpu.h"
#include "shell/soak/block.h"

struct soak_totals {
    uint64_t steps;           // each allocates, resizes or frees a block
    uint64_t interrupt_steps; // those of them in a timer interrupt
    uint64_t crossings;       // those on a block that another CPU had last
    uint64_t refusals;        // allocations that found no room
    uint64_t tasks;           // that have come and gone
    uint64_t faults;          // the first few are printed
    uint32_t kinds;           // a bit for each kind of block that was served
    cpu_set task_cpus;
    cpu_set interrupt_cpus;
};

// The seed fixes the choices of each task and handler, but not how they interleave. Too little
// memory to start counts as a fault. `soak_finish` must follow.
void soak_start(uint32_t seed);

// What has been done so far.
struct soak_totals soak_totals(void);

// Checks the invariants of the heap, the pages and the pools. Each that fails counts as a fault.
void soak_check(void);

// Stops the load, frees its blocks and checks. A lost page, block or chunk counts as a fault.
struct soak_totals soak_finish(void);

#endif
