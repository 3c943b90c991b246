// Starts the user's program as a task.
#include "kernel/sched/app.h"

#include <cairn/kernel.h>

#include "lib/bits.h"

#define APP_STACK_SIZE (128 * KIB)

// Null in a kernel that was built without APP.
#pragma weak app_main

static void run_app(void *argument)
{
    (void)argument;
    app_main();
}

task_id app_start(const char *command)
{
    if (!app_main) {
        kprintf("%s: this kernel has no app_main; build it with `make APP=file.c`\n", command);
        return 0;
    }
    // Device IRQs come to CPU 0. A driver that runs there can keep its handler out by turning IRQs
    // off.
    struct task_options options = {.stack_size = APP_STACK_SIZE, .pinned = true, .cpu = 0};
    task_id id = task_create_ex("app", run_app, NULL, &options);
    if (id == 0)
        kprintf("%s: there is no memory left for its task\n", command);
    return id;
}
