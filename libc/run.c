// The start and the end of each run of a program. scripts/app/link.py links this with any part of
// newlib.
#include <reent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kernel/sched/app.h"
#include "libc/glue.h"

#define STREAMS 3

// newlib's. It empties the list of `atexit`.
void __call_exitprocs(int status, void *module);

static FILE *streams[STREAMS];
static char fresh_streams[STREAMS][sizeof(FILE)];

// The last run may have closed a stream, or given it a buffer that is gone.
static void begin(void)
{
    for (size_t i = 0; i < STREAMS; i++) {
        if (streams[i]->_flags & __SMBF)
            free(streams[i]->_bf._base);
        memcpy(streams[i], fresh_streams[i], sizeof(FILE));
    }
}

static void finish(int status)
{
    __call_exitprocs(status, NULL);
    (void)fflush(stdout);
    (void)fflush(stderr);
}

// With no buffer for output, it stays in order with kprintf's, and a crash loses none.
LIBC_CONSTRUCTOR static void start(void)
{
    static const struct app_library hooks = {begin, finish};
    static char input[BUFSIZ];

    (void)setvbuf(stdout, NULL, _IONBF, 0);
    (void)setvbuf(stdin, input, _IOLBF, sizeof(input));
    libc_separate_stdin_lock();
    memcpy(streams, (FILE *[STREAMS]){stdin, stdout, stderr}, sizeof(streams));
    for (size_t i = 0; i < STREAMS; i++)
        memcpy(fresh_streams[i], streams[i], sizeof(FILE));
    app_set_library(&hooks);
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
