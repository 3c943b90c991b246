// The bad ends of a program, each a report with its backtrace.
#include <assert.h>
#include <reent.h>
#include <stdlib.h>

#include <cairn/task.h>

#include "kernel/core/bug.h"

void abort(void)
{
    bug_report_and_abandon("abort", "is called");
}

void __assert_func(const char *file, int line, const char *function, const char *condition)
{
    (void)function;
    bug_report_and_abandon("assertion-failure", "at %s:%d: %s", file, line, condition);
}

int _getpid_r(struct _reent *state)
{
    (void)state;
    return (int)task_current();
}

// `raise` calls this for a signal that has no handler.
int _kill_r(struct _reent *state, int process, int signal)
{
    (void)state;
    (void)process;
    bug_report_and_abandon("abort", "by signal %d, which has no handler", signal);
}
