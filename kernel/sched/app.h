// The user's program, which `make APP=` links in.
#ifndef KERNEL_SCHED_APP_H
#define KERNEL_SCHED_APP_H

#include <cairn/task.h>

#define APP_MOST_ARGUMENTS 16

// Starts the entry as a new task. `arguments` end with a null, and must last as long as that task.
// Returns 0, having said why in the name of `command`, if it cannot.
task_id app_start(const char *command, const char *const *arguments);

struct app_end {
    int status;  // the result of `main` or the argument of `exit`, or else 0
    bool exited; // by `exit`, with its locals still alive
};

// Call it once the task from `app_start` has ended. It releases the tasks that the end has killed.
struct app_end app_finish(task_id id);

// Prints the status on a line of its own.
void app_print_status(int status);

// What the C library does before the entry, and after it has returned.
struct app_library {
    void (*begin)(void);
    void (*finish)(int status);
};
void app_set_library(const struct app_library *hooks);

// Ends the caller, and every other task of its run of the program. So does a return from `main`.
__attribute__((noreturn)) void app_exit(int status);

#endif
