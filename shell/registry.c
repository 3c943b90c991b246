// Looks commands up in the table that the linker gathers.
#include "shell/registry.h"

#include <cairn/kernel.h>

#include "kernel/core/symbols.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"

#define LETTERS_PER_TYPO 3 // a suggestion may differ by one edit for every three letters

// From linker.ld.
extern const struct shell_command *const shell_commands_start[];
extern const struct shell_command *const shell_commands_end[];

// What other shells call our commands.
static const struct {
    const char *theirs, *ours;
} synonyms[] = {
    {"?", "help"},        {"man", "help"},          {"exit", "poweroff"}, {"quit", "poweroff"},
    {"halt", "poweroff"}, {"shutdown", "poweroff"}, {"ps", "tasks"},
};

static size_t table_size(void)
{
    return ((uintptr_t)shell_commands_end - (uintptr_t)shell_commands_start) / sizeof(void *);
}

// An APP's command replaces the kernel's, so that a new one here breaks no program.
const struct shell_command *registry_find(const char *name)
{
    const struct shell_command *found = NULL;
    for (size_t i = 0; i < table_size(); i++) {
        const struct shell_command *command = shell_commands_start[i];
        if (words_equal(command->name, name) &&
            (!found || symbols_is_in_app((uintptr_t)command->run)))
            found = command;
    }
    return found;
}

const struct shell_command *registry_at(size_t index)
{
    for (size_t i = 0; i < table_size(); i++) {
        const struct shell_command *command = shell_commands_start[i];
        if (registry_find(command->name) == command && index-- == 0)
            return command;
    }
    return NULL;
}

// Returns the name that is most like `typed`, or null if none is near.
static const char *suggest(const char *typed)
{
    for (size_t i = 0; i < ARRAY_SIZE(synonyms); i++) {
        if (words_equal(typed, synonyms[i].theirs))
            return synonyms[i].ours;
    }
    size_t length = strlen(typed);
    size_t nearest = length / LETTERS_PER_TYPO + 1;
    const char *suggestion = NULL;
    const struct shell_command *command;
    for (size_t i = 0; (command = registry_at(i)); i++) {
        bool is_cut_short = words_common_length(typed, command->name) == length;
        size_t distance = is_cut_short ? 1 : words_distance(typed, command->name);
        if (distance < nearest) {
            nearest = distance;
            suggestion = command->name;
        }
    }
    return suggestion;
}

void registry_report_unknown(const char *speaker, const char *name)
{
    char escaped[SHELL_LINE_SIZE];
    format_escape(escaped, sizeof(escaped), name);
    const char *suggestion = suggest(name);
    if (suggestion)
        kprintf("%s: unknown command \"%s\"; did you mean `%s`?\n", speaker, escaped, suggestion);
    else
        kprintf("%s: unknown command \"%s\"; `help` lists them\n", speaker, escaped);
}

int registry_print_synopsis(const struct shell_command *command)
{
    if (!command->usage)
        return kprintf("%s", command->name);
    return kprintf("%s %s", command->name, command->usage);
}
