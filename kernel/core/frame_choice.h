// Which frames a backtrace keeps when it has no room for all. It keeps the innermost, and the first
// in each of the APP's source files, so that a library's deep calls cannot push out their caller.
#ifndef KERNEL_CORE_FRAME_CHOICE_H
#define KERNEL_CORE_FRAME_CHOICE_H

#include <stdbool.h>

#include "kernel/core/backtrace.h"

// Takes the source file of each of `count` frames, innermost first, with null for the kernel's.
// Returns the frame to drop.
size_t frame_choice_least_needed(const char *const *files, size_t count);

// Starts as zero.
struct frame_choice {
    struct folded_backtrace folded;
    const char *files[BACKTRACE_DEPTH + 1];
    const char *refused_file; // of the last frame, if that was dropped
    bool has_gap;             // a frame was dropped after the last that was kept
};

// Offers the next frame outwards.
void frame_choice_offer(struct frame_choice *choice, uintptr_t pc, const char *file);

#endif
