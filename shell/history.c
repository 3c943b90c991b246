// The shell's history, in a ring buffer. It is static, so that typing does not change the heap
// that commands show.
#include "shell/history.h"

#include "lib/assert.h"
#include "lib/string.h"
#include "shell/shell.h"

#define HISTORY_LINES 32U

static char lines[HISTORY_LINES][SHELL_LINE_SIZE];
static size_t added;

const char *history_at(size_t age)
{
    if (age == 0 || age > added || age > HISTORY_LINES)
        return NULL;
    return lines[(added - age) % HISTORY_LINES];
}

void history_add(const char *line)
{
    const char *newest = history_at(1);
    if (line[0] != '\0' && (!newest || strcmp(line, newest) != 0)) {
        size_t size = strlen(line) + 1;
        ASSERT(size <= SHELL_LINE_SIZE);
        memcpy(lines[added++ % HISTORY_LINES], line, size);
    }
}
