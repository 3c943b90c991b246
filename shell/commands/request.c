// Reads the size, flags, alignment and name of `alloc`.
#include "shell/commands/request.h"

#include <cairn/kernel.h>

#include "lib/bits.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"
#include "shell/shell.h"

#define SHOWN_SIZE 24 // of a word that is quoted in a message

static const struct {
    const char *word;
    uint32_t bits;
} flags[] = {
    {"virtual", MALLOC_FLAGS_VIRTUAL},   {"physical", MALLOC_FLAGS_PHYSICAL},
    {"clear", MALLOC_FLAGS_CLEAR},       {"low1meg", MALLOC_FLAGS_LOW1MEG},
    {"low16meg", MALLOC_FLAGS_LOW16MEG}, {"low4gig", MALLOC_FLAGS_LOW4GIG},
    {"hardware32", MALLOC_HARDWARE32},   {"hardware64", MALLOC_HARDWARE64},
};

static bool parse_flag(const char *word, struct request *request)
{
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (words_equal(word, flags[i].word)) {
            request->flags |= flags[i].bits;
            return true;
        }
    }
    char shown[SHOWN_SIZE];
    kprintf("alloc: unknown option \"%s\"; `help alloc` lists them\n",
            format_escape(shown, sizeof(shown), word));
    return false;
}

// Matches `KEY VALUE` or `KEY=VALUE`, and steps to the last of its words. A missing value is null.
static bool take_value(const char *const **words, const char *key, const char **value)
{
    const char *word = **words;
    size_t length = strlen(key);
    if (words_common_length(word, key) < length || (word[length] != '\0' && word[length] != '='))
        return false;
    *value = word[length] == '=' ? word + length + 1 : *++*words;
    return true;
}

static bool parse_option(const char *const **words, struct request *request)
{
    const char *value;
    if (take_value(words, "align", &value)) {
        request->flags |= MALLOC_FLAGS_ALIGNED;
        return shell_parse_number("alloc: the alignment", value, 1, CAIRN_MAX_ALIGNMENT,
                                  &request->alignment);
    }
    if (take_value(words, "name", &request->name)) {
        if (!request->name)
            kprintf("alloc: the name is missing\n");
        return request->name != NULL;
    }
    return parse_flag(**words, request);
}

bool request_parse(const char *const *words, struct request *request)
{
    *request = (struct request){0};
    if (!shell_parse_number("alloc: SIZE", *words, 0, UINT32_MAX, &request->size))
        return false;
    while (*++words) {
        if (!parse_option(&words, request))
            return false;
    }
    if ((request->flags & MALLOC_FLAGS_VIRTUAL) && (request->flags & MALLOC_FLAGS_PHYSICAL)) {
        kprintf("alloc: a block is virtual or physical, not both\n");
        return false;
    }
    return true;
}
