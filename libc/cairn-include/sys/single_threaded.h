// Stands in for glibc's. It tells the C++ library that reference counts must be atomic.
#ifndef _SYS_SINGLE_THREADED_H
#define _SYS_SINGLE_THREADED_H

static const char __libc_single_threaded = 0;

#endif
