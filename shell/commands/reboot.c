// The `reboot` command.
#include "drivers/platform/shutdown.h"
#include "shell/shell.h"

static bool reboot(const char *const *arguments)
{
    (void)arguments;
    shutdown_reboot();
}

SHELL_COMMAND(reboot, .summary = "restart the machine",
              .details = "Resets the PC at once. Under `make run` and cairn-run, that ends QEMU.\n",
              .run = reboot);
