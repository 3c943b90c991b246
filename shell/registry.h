// The table of commands.
#ifndef SHELL_REGISTRY_H
#define SHELL_REGISTRY_H

#include "shell/shell.h"

// Commands are sorted by name. Returns null after the last.
const struct shell_command *registry_at(size_t index);

// Takes any letter case. Returns null if there is no such command.
const struct shell_command *registry_find(const char *name);

// Prints that `name` is no command, and which one may have been meant. `speaker` is the prefix.
void registry_report_unknown(const char *speaker, const char *name);

// Prints the name and the arguments, with no line end. Returns the length.
int registry_print_synopsis(const struct shell_command *command);

#endif
