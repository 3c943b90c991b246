// The `help` command.
#include <cairn/kernel.h>

#include "shell/registry.h"

#define SYNOPSIS_WIDTH 26

static void list_commands(void)
{
    const struct shell_command *command;
    for (size_t i = 0; (command = registry_at(i)); i++) {
        int length = registry_print_synopsis(command);
        int padding = length < SYNOPSIS_WIDTH ? SYNOPSIS_WIDTH - length : 0;
        kprintf("%*s %s\n", padding, "", command->summary);
    }
}

static bool help(const char *const *arguments)
{
    if (!arguments[0]) {
        list_commands();
        return true;
    }
    const struct shell_command *command = registry_find(arguments[0]);
    if (!command) {
        registry_report_unknown("help", arguments[0]);
        return false;
    }
    kprintf("usage: ");
    registry_print_synopsis(command);
    kprintf("\n       %s\n", command->summary);
    if (command->details)
        kprintf("\n%s", command->details);
    return true;
}

SHELL_COMMAND(
    help, .usage = "[COMMAND]", .summary = "explain a command; `help help` lists the keys",
    .details = "Alone, it lists the commands. A ; separates those on one line. Letter case\n"
               "does not matter. Numbers may be written as 4096, 4k, 2M or 0x1000. Quotes\n"
               "keep a name with spaces together.\n"
               "  Tab              complete a command or a keyword\n"
               "  Up, Down         earlier lines\n"
               "  Left, Right      move by a character; with Ctrl, by a word\n"
               "  Home, End        move to the start or the end; also Ctrl-A, Ctrl-E\n"
               "  Ctrl-W, U, K     erase a word, to the start, to the end\n"
               "  Ctrl-C, Ctrl-L   drop the line, clear the screen\n",
    .max_arguments = 1, .run = help);
