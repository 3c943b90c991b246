// `guard`: chooses the requests that get guard pages in the debug kernel.
#include <cairn/kernel.h>

#include "kernel/kmalloc/kasan.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"
#include "shell/shell.h"

static bool parse_sizes(const char *const *words, struct guard_choice *choice)
{
    uint32_t least;
    uint32_t most;
    if (!shell_parse_number("guard: MIN", words[0], 0, UINT32_MAX, &least) ||
        !shell_parse_number("guard: MAX", words[1] ? words[1] : words[0], 0, UINT32_MAX, &most))
        return false;
    *choice = (struct guard_choice){.by_size = true, .least = least, .most = most};
    return least <= most;
}

// A name may hold spaces. One that is too long is cut, as a block's is.
static bool parse_name(const char *const *words, struct guard_choice *choice)
{
    for (; *words; words++) {
        size_t length = strlen(choice->name);
        format_text(choice->name + length, sizeof(choice->name) - length, "%s%s",
                    length != 0 ? " " : "", *words);
    }
    return choice->name[0] != '\0';
}

static bool parse(const char *const *words, struct guard_choice *choice)
{
    if (!words[0])
        return false;
    if (words_equal(words[0], "name"))
        return parse_name(words + 1, choice);
    if (words_equal(words[0], "size"))
        return parse_sizes(words + 1, choice) && (!words[2] || !words[3]);
    return words_equal(words[0], "off") && !words[1];
}

static bool run_guard(const char *const *arguments)
{
    struct guard_choice choice = {0};
    if (!parse(arguments, &choice)) {
        kprintf("guard: give `name NAME`, `size MIN [MAX]` with MIN at most MAX, or `off`\n");
        return false;
    }
    if (!KASAN_ENABLED) {
        kprintf("guard: this needs the debug kernel; build it with `make DEBUG=1`\n");
        return false;
    }
    kasan_guard(&choice);

    char name[FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)];
    if (choice.by_size)
        kprintf("guard: new blocks of %zu to %zu bytes\n", choice.least, choice.most);
    else if (choice.name[0] != '\0')
        kprintf("guard: new blocks named \"%s\"\n", format_escape(name, sizeof(name), choice.name));
    else
        kprintf("guard: off\n");
    return true;
}

SHELL_COMMAND(
    guard, .usage = "WHICH", .summary = "give blocks guard pages: by name, by size, or off",
    .details = "Needs the debug kernel. Each chosen block ends at an unmapped page, so that\n"
               "even code without checks faults when it overflows. WHICH is one of:\n"
               "  name NAME        new blocks of that name\n"
               "  size MIN [MAX]   new blocks of MIN to MAX bytes\n"
               "  off              none\n",
    .keywords = "name size off", .max_arguments = 5, .run = run_guard);
