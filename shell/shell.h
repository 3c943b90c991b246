// The shell, and what a command may ask of it. A command that must fail the run from the prompt too
// calls `run_mark_failed`.
#ifndef SHELL_SHELL_H
#define SHELL_SHELL_H

#include <stdint.h>

#include <cairn/driver/command.h>

#define SHELL_LINE_SIZE 256 // of a line at the prompt, with its null

// Reads an argument such as 100, 4k, 2M or 0x1000. If `word` is null, no number, or outside
// `least` to `most`, it says so and returns false. `what` starts the message: "alloc: SIZE".
bool shell_parse_number(const char *what, const char *word, uint32_t least, uint32_t most,
                        uint32_t *number);

// Whether the user has pressed Ctrl-C during this command. A long command asks now and then.
bool shell_interrupted(void);

// Runs the commands in `script`, which `;` separates, and then those typed at the prompt.
// It cuts `script` up as it goes.
__attribute__((noreturn)) void shell_run(char *script);

#endif
