// The `app` command.
#include "kernel/sched/app.h"

#include <cairn/kernel.h>

#include "shell/shell.h"

static bool app(const char *const *arguments)
{
    task_id id = app_start("app", arguments);
    if (id == 0)
        return false;
    enum task_result result = task_join(id);
    if (result == TASK_FAULTED)
        kprintf("app: ended by the fault above\n");
    int status = app_finish(id).status;
    if (result != TASK_FAULTED && status != 0)
        app_print_status(status);
    return result != TASK_FAULTED && status == 0;
}

SHELL_COMMAND(app, .usage = "[ARG...]", .summary = "run the program given as APP",
              .details =
                  "Build the kernel with `make APP=path` first. Its main or app_main runs as a\n"
                  "task of its own, so a fault in it ends only that task. main gets each ARG.\n",
              .max_arguments = APP_MOST_ARGUMENTS, .run = app);
