// The lines that were last entered at the prompt.
#ifndef SHELL_HISTORY_H
#define SHELL_HISTORY_H

#include <stddef.h>

// `line` fits SHELL_LINE_SIZE. One that is empty, or repeats the last, is not kept.
void history_add(const char *line);

// The newest line has age 1. Returns null if there is none of that age.
const char *history_at(size_t age);

#endif
