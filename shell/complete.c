// Tab completion: finds the commands or keywords that start with the word at the cursor.
#include "shell/complete.h"

#include <cairn/kernel.h>

#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"
#include "shell/registry.h"

#define LIST_WIDTH 79

struct search {
    const char *typed; // the word so far; not terminated
    size_t typed_length;
    struct completion found;
    bool prints;
    size_t column;
};

static void consider(struct search *search, const char *word, size_t length)
{
    size_t typed = search->typed_length;
    if (length < typed || words_common_length(word, search->typed) < typed)
        return;
    struct completion *found = &search->found;
    if (found->choices++ == 0) {
        found->text = word + typed;
        found->length = length - typed;
    }
    found->length = min_size(found->length, words_common_length(found->text, word + typed));
    if (!search->prints)
        return;
    if (search->column + strlen("  ") + length > LIST_WIDTH) {
        kprintf("\n");
        search->column = 0;
    }
    search->column += (size_t)kprintf("  %.*s", (int)length, word);
}

static void consider_keywords(struct search *search, const char *keywords)
{
    while (keywords) {
        const char *blank = strchr(keywords, ' ');
        consider(search, keywords, blank ? (size_t)(blank - keywords) : strlen(keywords));
        keywords = blank ? blank + 1 : NULL;
    }
}

// Returns the last of the commands that `;` separates, or null if `text` ends inside quotes.
static char *last_command(char *text)
{
    char *end = words_find_unquoted(text, ';');
    for (; end && *end != '\0'; end = words_find_unquoted(text, ';'))
        text = end + 1;
    return end ? text : NULL;
}

static struct completion search_line(const char *line, size_t cursor, bool prints)
{
    size_t start = cursor;
    while (start > 0 && line[start - 1] != ' ' && line[start - 1] != ';')
        start--;
    struct search search = {line + start, cursor - start, .prints = prints};

    char before[SHELL_LINE_SIZE];
    format_text(before, sizeof(before), "%.*s", (int)start, line);
    char *rest = last_command(before);
    if (!rest)
        return search.found;
    const char *name = words_next_quoted(&rest);
    const struct shell_command *command = name ? registry_find(name) : NULL;
    search.found.is_command = !name;
    if (!name || words_equal(name, "help")) {
        for (size_t i = 0; (command = registry_at(i)); i++)
            consider(&search, command->name, strlen(command->name));
    } else if (command) {
        consider_keywords(&search, command->keywords);
    }
    return search.found;
}

struct completion complete_find(const char *line, size_t cursor)
{
    return search_line(line, cursor, false);
}

void complete_list(const char *line, size_t cursor)
{
    search_line(line, cursor, true);
    kprintf("\n");
}
