// Reading a line at the prompt.
#ifndef SHELL_LINE_H
#define SHELL_LINE_H

#include <stdbool.h>

#include "shell/shell.h"

// Shows the prompt and lets the user edit a line; a cancelled one is empty. Returns false if the
// line does not fit.
bool line_read(char line[SHELL_LINE_SIZE]);

#endif
