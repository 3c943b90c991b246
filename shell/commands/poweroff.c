// The `poweroff` command.
#include "drivers/platform/shutdown.h"
#include "shell/shell.h"

static bool poweroff(const char *const *arguments)
{
    (void)arguments;
    shutdown_power_off();
}

SHELL_COMMAND(
    poweroff, .summary = "switch the machine off",
    .details = "Under QEMU this ends the emulator, whose exit status then says whether anything\n"
               "has failed since the boot.\n",
    .run = poweroff);
