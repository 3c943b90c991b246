// The roots of the leak search: where it starts to look for pointers.
#ifndef KERNEL_DEBUG_LEAKS_ROOTS_H
#define KERNEL_DEBUG_LEAKS_ROOTS_H

#include "mm/track/reach.h"

struct root_range {
    char *start;
    char *end;
};

// The app's globals and local statics: those with a value, and those that start as zero.
#define ROOTS_APP_RANGES 2
extern const struct root_range roots_of_app[ROOTS_APP_RANGES];

void roots_follow_app(struct reach *reach);

// Follows globals, stacks and registers. The world must be stopped.
void roots_follow_all(struct reach *reach);

#endif
