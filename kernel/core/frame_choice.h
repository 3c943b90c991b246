// Which frames a backtrace keeps when it has no room for all. It keeps the innermost, and the first
// in each of the APP's source files, so that a library's deep calls cannot push out their caller.
#ifndef KERNEL_CORE_FRAME_CHOICE_H
#define KERNEL_CORE_FRAME_CHOICE_H

#include <stdbool.h>

#include "kernel/core/backtrace.h"

// Takes the source file of each of `count` frames, innermost first, with null for the kernel's.
// Returns the frame to drop.
size_t frame_choice_least_needed(const char *const *files, size_t count);

struct frame_choice {
    struct backtrace *trace;
    uint32_t *times; // a count for each frame, which moves with it, or null
    const char *files[BACKTRACE_DEPTH + 1];
    const char *refused_file; // of the last frame, if that was dropped
    bool has_gap;             // a frame was dropped after the last that was kept
};

// Takes an empty backtrace. Every allocation comes here, so `files` is not cleared.
static inline void frame_choice_begin(struct frame_choice *choice, struct backtrace *trace,
                                      uint32_t *times)
{
    choice->trace = trace;
    choice->times = times;
    choice->refused_file = NULL;
    choice->has_gap = false;
}

// For a full backtrace: drops a frame, or returns false if the next, of `file`, is the least
// needed.
bool frame_choice_make_room(struct frame_choice *choice, const char *file);

// Offers the next frame outwards. Returns whether it is kept, as the last so far.
static inline bool frame_choice_offer(struct frame_choice *choice, uintptr_t pc, const char *file)
{
    struct backtrace *trace = choice->trace;
    if (trace->count == BACKTRACE_DEPTH && !frame_choice_make_room(choice, file))
        return false;
    choice->files[trace->count] = file;
    trace->frames[trace->count++] = pc;
    return true;
}

#endif
