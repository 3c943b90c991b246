// What the files of this folder share. They join newlib and the C++ library to the kernel, and are
// linked only with an APP that needs them.
#ifndef LIBC_GLUE_H
#define LIBC_GLUE_H

// Runs before the program's constructors.
#define LIBC_CONSTRUCTOR __attribute__((constructor(101)))

// A reader of stdin holds its lock for as long as it waits. All else shares one lock.
void libc_separate_stdin_lock(void);

#endif
