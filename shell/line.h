// Reading a line at the prompt.
#ifndef KERNEL_SHELL_LINE_H
#define KERNEL_SHELL_LINE_H

#include <stdbool.h>

#include "kernel/shell/shell.h"

// Shows the prompt and lets the user edit a line; a cancelled one is empty. Returns false if the
// line does not fit.
bool line_read(char line[SHELL_LINE_SIZE]);

#endif
