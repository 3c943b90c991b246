// Completes the word that ends at the cursor: a command's name, or one of its keywords.
#ifndef SHELL_COMPLETE_H
#define SHELL_COMPLETE_H

#include <stdbool.h>
#include <stddef.h>

struct completion {
    size_t choices;   // how many words start with what was typed
    const char *text; // the continuation that they all share; not terminated
    size_t length;
    bool is_command; // the word is the first of its command
};

struct completion complete_find(const char *line, size_t cursor);

// Prints the choices, in whole lines.
void complete_list(const char *line, size_t cursor);

#endif
