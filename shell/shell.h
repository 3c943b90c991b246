// The shell, and how a subsystem gives it a command.
#ifndef SHELL_SHELL_H
#define SHELL_SHELL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SHELL_LINE_SIZE 256 // of a line at the prompt, with its null

struct shell_command {
    const char *name;
    const char *usage;    // the arguments as `help` shows them, such as "[NAME]"
    const char *summary;  // what it does, in at most 52 columns
    const char *details;  // for `help COMMAND`: lines of at most 78 columns, each with its \n
    const char *keywords; // the arguments that Tab completes, such as "first best"
    size_t min_arguments; // the shell refuses fewer
    size_t max_arguments; // and more
    // `arguments` follow the name and end with a null. They keep the letter case in which they
    // were typed, so compare them with `words_equal`. Returning false fails the run if the command
    // came from the kernel command line. To fail it from the prompt too, call `run_mark_failed`.
    bool (*run)(const char *const *arguments);
};

// Registers a command. The linker gathers a pointer to each, sorted by name.
//   SHELL_COMMAND(greet, .usage = "[NAME]", .summary = "say hello", .max_arguments = 1,
//                 .details = "Greets NAME, or else the world.\n", .run = greet);
#define SHELL_COMMAND(word, ...)                                                                   \
    static const struct shell_command command_##word = {.name = #word, __VA_ARGS__};               \
    static const struct shell_command *const command_pointer_##word                                \
        __attribute__((used, section(".shell_commands." #word))) = &command_##word

// Reads an argument such as 100, 4k, 2M or 0x1000. If `word` is null, no number, or outside
// `least` to `most`, it says so and returns false. `what` starts the message: "alloc: SIZE".
bool shell_parse_number(const char *what, const char *word, uint32_t least, uint32_t most,
                        uint32_t *number);

// Runs the commands in `script`, which `;` separates, and then those typed at the prompt.
// It cuts `script` up as it goes.
__attribute__((noreturn)) void shell_run(char *script);

#endif
