// Calls of `malloc`, `strdup` and `free` that are made from inside a library.
#ifndef TESTS_PRELOAD_PLUGIN_H
#define TESTS_PRELOAD_PLUGIN_H

#include <stddef.h>

struct plugin {
    void *(*allocate)(size_t size);
    char *(*duplicate)(const char *text);
    void (*release)(void *block);
};

extern const struct plugin plugin;

#endif
