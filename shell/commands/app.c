// The `app` command.
#include "kernel/sched/app.h"

#include <cairn/kernel.h>

#include "shell/shell.h"

static bool app(const char *const *arguments)
{
    (void)arguments;
    task_id id = app_start("app");
    if (id == 0)
        return false;
    enum task_result result = task_join(id);
    if (result == TASK_FAULTED)
        kprintf("app: ended by the fault above\n");
    return result != TASK_FAULTED;
}

SHELL_COMMAND(app, .summary = "call the app_main of the file given as APP",
              .details =
                  "Build the kernel with `make APP=file.c` first. The function runs as a task of\n"
                  "its own, so a fault in it ends only that task.\n",
              .run = app);
