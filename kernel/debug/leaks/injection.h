// Fault injection: makes allocations fail on purpose, for every task but the shell's and the idle
// ones.
#ifndef KERNEL_DEBUG_LEAKS_INJECTION_H
#define KERNEL_DEBUG_LEAKS_INJECTION_H

#include <cairn/task.h>

#include "kernel/core/backtrace.h"

#define INJECTION_WHOLE 100 // percent

// All zero fails nothing.
struct injection_plan {
    uint32_t nth;     // fails this one allocation, counted from 1
    uint32_t percent; // or this share of them
    uint32_t seed;
    uint16_t trial;    // if not 0, new blocks belong to it, and the nth fails without a word
    task_id spared_id; // tasks up to this one are left alone too
};

struct injection_status {
    struct injection_plan plan;
    uint32_t allocations; // that were asked for under the plan
    uint32_t failures;
    size_t size; // of the last that failed
    struct backtrace trace;
};

// Replaces the plan, and counts afresh.
void injection_set(struct injection_plan plan);

struct injection_status injection_status(void);

// Prints `verdict`, and the size and the backtrace of the nth allocation.
void injection_print_failure(const struct injection_status *failed, const char *verdict);

#endif
