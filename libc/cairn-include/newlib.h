// newlib's configuration, which its `configure` script would write.
#ifndef __NEWLIB_H__
#define __NEWLIB_H__ 1

#include <_newlib_version.h>

// Each task has its own errno, but all share the streams and the `atexit` list.
#define __DYNAMIC_REENT__                1
#define _RETARGETABLE_LOCKING            1
#define _WANT_REENT_GLOBAL_STDIO_STREAMS 1
#define _REENT_GLOBAL_ATEXIT             1
#define _REENT_CHECK_VERIFY              1
#define _ATEXIT_DYNAMIC_ALLOC            1

// printf and scanf take all that C99 and POSIX define. They treat a long double as a double.
#define _WANT_IO_C99_FORMATS 1
#define _WANT_IO_LONG_LONG   1
#define _WANT_IO_POS_ARGS    1
#define _HAVE_LONG_DOUBLE    1
#define _MB_LEN_MAX          1

// A printf on an unbuffered stream is one write.
#define _UNBUF_STREAM_OPT    1
#define _FVWRITE_IN_STREAMIO 1

// <math.h> then declares the functions on long double, as <cmath> requires. None is defined.
#ifndef _COMPILING_NEWLIB
#define _LDBL_EQ_DBL 1
#endif

// <time.h> then declares `clock_gettime` and `nanosleep`.
#define _POSIX_TIMERS          1
#define _POSIX_MONOTONIC_CLOCK 200112L

#endif
