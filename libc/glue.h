// What the files of this folder share. They join newlib and the C++ library to the kernel, and are
// linked only with an APP that needs them.
#ifndef LIBC_GLUE_H
#define LIBC_GLUE_H

#include <stdio.h>

// Runs before the program's constructors.
#define LIBC_CONSTRUCTOR __attribute__((constructor(101)))

// For stdin, whose reader holds its lock for as long as it waits. All else shares one lock.
void libc_give_own_lock(FILE *stream);

#endif
