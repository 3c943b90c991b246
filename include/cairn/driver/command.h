// Adding a command to the shell. Part of <cairn/driver.h>.
// SPDX-License-Identifier: MIT
#ifndef CAIRN_DRIVER_COMMAND_H
#define CAIRN_DRIVER_COMMAND_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

struct shell_command {
    const char *name;
    const char *usage;    // the arguments as `help` shows them, such as "[NAME]"
    const char *summary;  // what it does, in at most 52 columns
    const char *details;  // for `help COMMAND`: lines of at most 78 columns, each with its \n
    const char *keywords; // the arguments that Tab completes, such as "first best"
    size_t min_arguments; // the shell refuses fewer
    size_t max_arguments; // and more
    // `arguments` follow the name and end with a null. They keep the letter case in which they
    // were typed. Returning false fails the run if the command came from the kernel command line.
    bool (*run)(const char *const *arguments);
};

// Registers a command. Any field but `run` may be left out; C++ wants the rest in the order above.
//   SHELL_COMMAND(greet, .usage = "[NAME]", .summary = "say hello", .max_arguments = 1,
//                 .run = greet);
// The linker gathers a pointer to each, sorted by name.
// clang-format off
#define SHELL_COMMAND(word, ...)                                                                   \
    _Pragma("GCC diagnostic push")                                                                 \
    _Pragma("GCC diagnostic ignored \"-Wmissing-field-initializers\"")                             \
    static const struct shell_command cairn_command_##word = {.name = #word, __VA_ARGS__};         \
    _Pragma("GCC diagnostic pop")                                                                  \
    static const struct shell_command *const cairn_pointer_to_command_##word                       \
        __attribute__((used, section(".shell_commands." #word))) = &cairn_command_##word
// clang-format on

#ifdef __cplusplus
}
#endif

#endif
