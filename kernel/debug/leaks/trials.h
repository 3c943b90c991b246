// Runs the app again and again, and fails its first allocation, then its second, and so on.
#ifndef KERNEL_DEBUG_LEAKS_TRIALS_H
#define KERNEL_DEBUG_LEAKS_TRIALS_H

#include <stdbool.h>
#include <stdint.h>

// Stops after the first run that ends before its failing allocation, or after `most_runs`. Replaces
// the fault injection's plan. Returns true if no run leaked, crashed or hung.
bool trials_run(uint16_t most_runs);

#endif
