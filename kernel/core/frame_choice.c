// Chooses among a backtrace's frames. The names of equal files are at the same address.
#include "kernel/core/frame_choice.h"

#include "lib/assert.h"

static bool is_first_of_its_file(const char *const *files, size_t index)
{
    for (size_t inner = 0; inner < index; inner++) {
        if (files[inner] == files[index])
            return false;
    }
    return files[index] != NULL;
}

size_t frame_choice_least_needed(const char *const *files, size_t count)
{
    ASSERT(count >= 2);
    for (size_t index = count - 1; index > 0; index--) {
        if (!is_first_of_its_file(files, index))
            return index;
    }
    return count > 2 ? count - 2 : 1; // the outermost is likeliest to be the user's own
}

static void drop(struct frame_choice *choice, size_t index)
{
    struct backtrace *trace = choice->trace;
    uint32_t inner = (1U << index) - 1;
    trace->gaps = (uint16_t)((trace->gaps & inner) | (trace->gaps >> 1 & ~inner) | 1U << index);
    trace->count--;
    for (; index < trace->count; index++) {
        trace->frames[index] = trace->frames[index + 1];
        if (choice->times)
            choice->times[index] = choice->times[index + 1];
        choice->files[index] = choice->files[index + 1];
    }
}

bool frame_choice_make_room(struct frame_choice *choice, const char *file)
{
    size_t index = BACKTRACE_DEPTH;
    choice->files[BACKTRACE_DEPTH] = file;
    if (file && file != choice->refused_file)
        index = frame_choice_least_needed(choice->files, BACKTRACE_DEPTH + 1);
    if (index == BACKTRACE_DEPTH) {
        choice->refused_file = file;
        choice->has_gap = true;
        return false;
    }
    drop(choice, index);
    choice->trace->gaps |= (uint16_t)(choice->has_gap << choice->trace->count);
    choice->refused_file = NULL;
    choice->has_gap = false;
    return true;
}
