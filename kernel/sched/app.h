// The user's program, which `make APP=file` links in.
#ifndef KERNEL_SCHED_APP_H
#define KERNEL_SCHED_APP_H

#include <cairn/task.h>

// Starts a task that calls `app_main`. Returns 0 if it cannot, having said why in the name of
// `command`.
task_id app_start(const char *command);

#endif
