// Thread-local storage (TLS), for an APP's `_Thread_local` variables and the C library's `errno`.
// As the i386 ABI lays it out, a task's block ends at its thread pointer.
#ifndef ARCH_X86_TLS_H
#define ARCH_X86_TLS_H

#include <stddef.h>

// From linker.ld: the block of each task that has none of its own, such as the shell's.
extern char tls_shared_end[];

// Fills that block in.
void tls_init(void);

// The bytes that `tls_enter` needs: 0 in a kernel with no thread-local variables.
size_t tls_room(void);

// Makes a block in `room`, which may have any alignment, and gives it to the running task.
void tls_enter(void *room);

#endif
