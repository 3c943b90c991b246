// COMMAND(name) heads the body of a shell command that takes no arguments.
#ifndef TESTS_SYSTEM_PLATFORM_COMMAND_H
#define TESTS_SYSTEM_PLATFORM_COMMAND_H

#include <cairn/driver.h>

#define COMMAND(name)                                                                              \
    static bool name(const char *const *);                                                         \
    SHELL_COMMAND(name, .run = (name));                                                            \
    static bool name(__attribute__((unused)) const char *const *arguments)

#endif
