// The normal kernel's stubs for `fail` and `leaks`, which say that they need the debug kernel.
#include <cairn/kernel.h>

#include "shell/shell.h"

#define DETAILS "Only the debug kernel has this command. Start it with `make run DEBUG=1`.\n"

static bool refuse(const char *command)
{
    kprintf("%s: this needs the debug kernel; build it with `make DEBUG=1`\n", command);
    return false;
}

static bool fail(const char *const *arguments)
{
    (void)arguments;
    return refuse("fail");
}

static bool leaks(const char *const *arguments)
{
    (void)arguments;
    return refuse("leaks");
}

SHELL_COMMAND(fail, .usage = "[HOW]", .summary = "fail allocations (needs DEBUG=1)",
              .details = DETAILS, .max_arguments = 3, .run = fail);
SHELL_COMMAND(leaks, .summary = "report unreachable blocks (needs DEBUG=1)", .details = DETAILS,
              .run = leaks);
