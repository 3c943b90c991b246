// Runs commands, from the kernel command line and then from the prompt.
#include "shell/shell.h"

#include "kernel/core/console.h"
#include "kernel/core/recovery.h"
#include "kernel/core/run.h"
#include "kernel/sched/mutex.h"
#include "lib/string.h"
#include "lib/words.h"
#include "shell/line.h"
#include "shell/registry.h"

#define MAX_ARGUMENTS   16
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

struct invocation {
    const struct shell_command *command;
    const char *arguments[MAX_ARGUMENTS + 1];
    bool succeeded;
};

static bool interrupted;

bool shell_interrupted(void)
{
    interrupted = interrupted || console_take_interrupt();
    return interrupted;
}

// Returns null, or else a message that there are too few or too many arguments.
static const char *split_arguments(struct invocation *invocation, char *text)
{
    const struct shell_command *command = invocation->command;
    for (size_t i = 0; i <= command->max_arguments && i <= MAX_ARGUMENTS; i++) {
        invocation->arguments[i] = words_next_quoted(&text);
        if (!invocation->arguments[i])
            return i < command->min_arguments ? "too few arguments" : NULL;
    }
    return "too many arguments";
}

static void invoke(void *argument)
{
    struct invocation *invocation = argument;
    invocation->succeeded = invocation->command->run(invocation->arguments);
}

// Returns false, having said why, unless `text` is blank or a command that succeeds.
static bool run_command(char *text)
{
    if (!words_find_unquoted(text, '\0')) {
        kprintf("shell: a quote is not closed, so the command was not run\n");
        return false;
    }
    const char *name = words_next_quoted(&text);
    if (!name)
        return true;
    const struct shell_command *command = registry_find(name);
    if (!command) {
        registry_report_unknown("shell", name);
        return false;
    }
    struct invocation invocation = {.command = command};
    const char *problem = split_arguments(&invocation, text);
    if (problem) {
        kprintf("%s: %s; usage: ", command->name, problem);
        registry_print_synopsis(command);
        kprintf("\n");
        return false;
    }
    if (!recovery_call(invoke, &invocation))
        kprintf("%s: ended by the fault above\n", command->name);
    kmutex_unlock_abandoned("command");
    console_start_line();
    return invocation.succeeded;
}

// Terminates the first command, and returns the rest or null. After an unclosed quote a `;` still
// separates, so a script still reaches its `poweroff`.
static char *cut_command(char *text)
{
    char *end = words_find_unquoted(text, ';');
    if (!end)
        end = strchr(text, ';');
    if (!end || *end == '\0')
        return NULL;
    *end = '\0';
    return end + 1;
}

// A failed command fails the run only if `unattended`: at the prompt, the user can try again.
// Ctrl-C drops the rest of a typed line, but a script goes on, and so reaches its `poweroff`.
static void run_commands(char *text, bool unattended)
{
    while (text) {
        char *rest = cut_command(text);
        interrupted = false;
        if (!run_command(text) && unattended)
            run_mark_failed();
        text = interrupted && !unattended ? NULL : rest;
    }
}

// An editor may have put a UTF-8 BOM at the start of a file that is piped in.
static char *skip_byte_order_mark(char *line)
{
    size_t length = strlen(BYTE_ORDER_MARK);
    return strncmp(line, BYTE_ORDER_MARK, length) == 0 ? line + length : line;
}

void shell_run(char *script)
{
    run_commands(script, true);
    for (;;) {
        char line[SHELL_LINE_SIZE];
        if (line_read(line))
            run_commands(skip_byte_order_mark(line), false);
        else
            kprintf("shell: the line is longer than %d bytes, and was not run\n",
                    SHELL_LINE_SIZE - 1);
    }
}
