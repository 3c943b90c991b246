// Reads a command's numbers, and says what is wrong with one that will not do.
#include <cairn/kernel.h>

#include "lib/format.h"
#include "lib/words.h"
#include "shell/shell.h"

#define SHOWN_SIZE 24 // of a word that is quoted in a message

bool shell_parse_number(const char *what, const char *word, uint32_t least, uint32_t most,
                        uint32_t *number)
{
    if (!word) {
        kprintf("%s is missing\n", what);
        return false;
    }
    enum words_number found = words_read_number(word, number);
    if (found == WORDS_NOT_A_NUMBER) {
        char shown[SHOWN_SIZE];
        kprintf("%s must be a whole number, like 12, 4k or 0x1f, not \"%s\"\n", what,
                format_escape(shown, sizeof(shown), word));
        return false;
    }
    bool too_large = found == WORDS_TOO_LARGE || *number > most;
    if (too_large || *number < least) {
        kprintf("%s is too %s; give a number from %u to %u\n", what, too_large ? "large" : "small",
                least, most);
        return false;
    }
    return true;
}
