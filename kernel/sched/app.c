// Starts the user's program as a task, and ends it.
#include "kernel/sched/app.h"

#include <cairn/kernel.h>

#include "lib/bits.h"

#define APP_STACK_SIZE (128 * KIB)

// A program has one of the two. In a kernel that was built without APP, both are null.
#pragma weak app_main
__attribute__((weak)) int c_main(int count, const char **arguments,
                                 char **environment) __asm__("main");

static struct app_end last_end;
static void (*finish_hook)(int status);

static int call_main(const char *const *given)
{
    const char *arguments[APP_MOST_ARGUMENTS + 2] = {"app"};
    int count = 1;
    for (; count <= APP_MOST_ARGUMENTS && given[count - 1]; count++)
        arguments[count] = given[count - 1];
    return c_main(count, arguments, (char *[]){NULL});
}

static void run_app(void *arguments)
{
    int status = 0;
    if (app_main)
        app_main();
    else
        status = call_main(arguments);
    last_end.status = status;
    if (finish_hook)
        finish_hook(status);
}

task_id app_start(const char *command, const char *const *arguments)
{
    if (!app_main && !c_main) {
        kprintf("%s: this kernel has no app_main; build it with `make APP=file.c`\n", command);
        return 0;
    }
    if (app_main && arguments[0]) {
        kprintf("%s: too many arguments; app_main takes none, unlike an `int main`\n", command);
        return 0;
    }
    last_end = (struct app_end){0};
    // Device IRQs come to CPU 0. A driver that runs there can keep its handler out by turning IRQs
    // off.
    struct task_options options = {.stack_size = APP_STACK_SIZE, .pinned = true, .cpu = 0};
    task_id id = task_create_ex("app", run_app, (void *)arguments, &options);
    if (id == 0)
        kprintf("%s: there is no memory left for its task\n", command);
    return id;
}

struct app_end app_last_end(void)
{
    return last_end;
}

void app_on_return(void (*finish)(int status))
{
    finish_hook = finish;
}

void app_exit(int status)
{
    last_end = (struct app_end){status, true};
    task_exit();
}
