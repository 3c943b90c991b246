// The `leaks` command.
#include <cairn/kernel.h>

#include "kernel/debug/leaks/report.h"
#include "kernel/debug/leaks/search.h"
#include "shell/shell.h"

static bool leaks(const char *const *arguments)
{
    (void)arguments;
    if (!search_begin("leaks"))
        return false;
    struct leak_total total = report_leaks(0);
    search_end();
    kprintf("leaks: %zu blocks, %zu bytes\n", total.blocks, total.bytes);
    return total.blocks == 0;
}

SHELL_COMMAND(leaks, .summary = "report the blocks that nothing points to",
              .details =
                  "Searches globals, the tasks' stacks and all that they lead to. Each block that\n"
                  "is not reached is reported with the line that allocated it.\n",
              .run = leaks);
