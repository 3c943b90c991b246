// Starts the user's program as a task, and ends it.
#include "kernel/sched/app.h"

#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "kernel/core/console.h"
#include "kernel/sched/group.h"
#include "kernel/sched/scheduler.h"
#include "lib/bits.h"
#include "mm/vm/vm.h"

#define APP_STACK_SIZE (128 * KIB)
// A program with a `main` was written for a larger stack, and gets one as far as RAM allows.
#define MAIN_STACK_SIZE MIB
#define MAIN_RAM_SHARE  16

// A program has one of the two. In a kernel that was built without APP, both are null.
#pragma weak app_main
__attribute__((weak)) int c_main(int count, const char **arguments,
                                 char **environment) __asm__("main");

static task_id awaited_run; // the group whose end is still to be asked for
static struct app_end last_end;
static const struct app_library *library; // or null

static int call_main(const char *const *given)
{
    const char *arguments[APP_MOST_ARGUMENTS + 2] = {"app"};
    int count = 1;
    for (; count <= APP_MOST_ARGUMENTS && given[count - 1]; count++)
        arguments[count] = given[count - 1];
    return c_main(count, arguments, (char *[]){NULL});
}

static void end_run(struct app_end end)
{
    if (!group_kill())
        return;
    if (group_current() != 0 && group_current() == awaited_run)
        last_end = end;
    else if (end.status != 0)
        bug_report("abort", "by exit(%d), after `app` has returned", end.status);
}

static void run_app(void *arguments)
{
    group_create();
    awaited_run = group_current();
    if (library)
        library->begin();
    int status = 0;
    if (app_main)
        app_main();
    else
        status = call_main(arguments);
    if (library)
        library->finish(status);
    if (!app_main)
        end_run((struct app_end){.status = status});
}

static size_t stack_size(void)
{
    size_t share =
        min_size(vm_free_pages() / MAIN_RAM_SHARE, MAIN_STACK_SIZE / PAGE_SIZE) * PAGE_SIZE;
    return app_main ? APP_STACK_SIZE : max_size(share, APP_STACK_SIZE);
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
    struct task_options options = {.stack_size = stack_size(), .pinned = true, .cpu = 0};
    task_id id = task_create_ex("app", run_app, (void *)arguments, &options);
    if (id == 0)
        kprintf("%s: there is no memory left for its task\n", command);
    return id;
}

struct app_end app_finish(task_id id)
{
    group_reap(id);
    awaited_run = 0;
    return last_end;
}

void app_print_status(int status)
{
    console_start_line();
    kprintf("app: exit status %d\n", status);
}

void app_set_library(const struct app_library *hooks)
{
    library = hooks;
}

void app_exit(int status)
{
    if (scheduler_current()->permanent || !scheduler_may_wait())
        bug_report_and_abandon("abort", "by exit(%d), in a command, a constructor or with IRQs off",
                               status);
    end_run((struct app_end){status, true});
    task_exit();
}
