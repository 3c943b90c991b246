// Splits the kernel command line, and reads its options.
#include "boot/command_line.h"

#include <stdbool.h>

#include "lib/bits.h"
#include "lib/string.h"
#include "lib/words.h"

#define EXIT_PORT_OPTION "exit-port="

// GRUB wraps an argument that has spaces in quotes, and puts a backslash before \ ' and ".
static void unquote(char *text)
{
    char *kept = text;
    for (; *text != '\0'; text++) {
        if (*text == '\\' && text[1] != '\0')
            *kept++ = *++text;
        else if (*text != '"')
            *kept++ = *text;
    }
    *kept = '\0';
}

static bool parse_exit_port(struct command_line *line, const char *word)
{
    size_t length = strlen(EXIT_PORT_OPTION);
    uint32_t port;
    if (strncmp(word, EXIT_PORT_OPTION, length) != 0 || !words_to_number(word + length, &port) ||
        port == 0 || port > UINT16_MAX)
        return false;
    line->exit_port = (uint16_t)port;
    return true;
}

static bool parse_usb(struct command_line *line, const char *word)
{
    static const char *const forms[] = {
        [USB_OPTION_AUTO] = "usb=auto", [USB_OPTION_ON] = "usb=on", [USB_OPTION_OFF] = "usb=off"};
    for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
        if (strcmp(word, forms[i]) == 0) {
            line->usb = (enum usb_option)i;
            return true;
        }
    }
    return false;
}

// QEMU, unlike GRUB, starts the line with the kernel's path, which may hold spaces. Returns true if
// `word` could be the end of that path, in which case the words so far are not bad options.
static bool may_end_path(const char *word, bool first)
{
    return strchr(word, '/') || (first && !strchr(word, '='));
}

struct command_line command_line_parse(char *text)
{
    struct command_line line = {0};
    unquote(text);
    for (bool first = true;; first = false) {
        const char *word = words_next(&text);
        if (!word || strcmp(word, "--") == 0)
            break;
        if (parse_exit_port(&line, word) || parse_usb(&line, word))
            continue;
        if (may_end_path(word, first))
            line.bad_option = NULL;
        else if (!line.bad_option)
            line.bad_option = word;
    }
    text = words_skip_blanks(text);
    line.script = *text != '\0' ? text : NULL;
    return line;
}
