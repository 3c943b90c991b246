// The good ends of a program: `exit`, and a return from its entry.
#include <reent.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "kernel/sched/app.h"
#include "libc/glue.h"

// newlib's. It empties the list of `atexit`, so the program can run again.
void __call_exitprocs(int status, void *module);

// The streams stay open, also for the next run.
static void finish(int status)
{
    __call_exitprocs(status, NULL);
    (void)fflush(stdout);
    (void)fflush(stderr);
}

LIBC_CONSTRUCTOR static void start(void)
{
    app_on_return(finish);
}

void exit(int status)
{
    finish(status);
    app_exit(status);
}

void _exit(int status)
{
    app_exit(status);
}
