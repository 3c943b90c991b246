// Holds the lock across `fork`, so that the child's heap is not caught in the middle of a change.
//
// Threads allocate while they hold other locks, so the heap's lock has to be the last one taken.
// glibc's `fork` runs the prepare handlers, newest first, then takes the lock of the NSS
// configuration for a moment, then the lock of stdio's list of streams. Nothing allocates or opens
// a stream under the NSS lock. But `fflush(NULL)` holds the list lock while it waits for a stream,
// whose owner may be allocating in `getline`. So the handler here takes the list lock itself,
// before the heap's. That lock is recursive, and `fork` then takes it again without waiting.
#include <pthread.h>
#include <stdbool.h>
#include <sys/single_threaded.h>

#include "preload/lock.h"

// glibc exports these, but no longer declares them in a header.
void stdio_list_lock(void) __asm__("_IO_list_lock");
void stdio_list_unlock(void) __asm__("_IO_list_unlock");
void stdio_list_reset(void) __asm__("_IO_list_resetlock");

static _Thread_local bool locked;

// Like glibc, this takes no lock in a single-threaded process: a signal handler may be forking.
static void prepare(void)
{
    locked = !__libc_single_threaded;
    if (locked) {
        stdio_list_lock();
        lock_before_fork();
    }
}

static void resume_parent(void)
{
    if (locked) {
        lock_after_fork();
        stdio_list_unlock();
    }
}

// As a rule glibc has reset the list lock by now, so it must not be unlocked.
static void resume_child(void)
{
    if (locked) {
        lock_after_fork();
        stdio_list_reset();
    }
}

// The library is linked to be initialised first. That makes these handlers the oldest, so every
// other library has taken its locks by the time `prepare` runs.
__attribute__((constructor)) static void register_handlers(void)
{
    pthread_atfork(prepare, resume_parent, resume_child);
}
