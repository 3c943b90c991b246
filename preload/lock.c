// A mutex that spins briefly, then sleeps on a futex.
#include "preload/lock.h"

#include <errno.h>
#include <linux/futex.h>
#include <stdbool.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <unistd.h>

// The lock is held for well under a microsecond, and a sleep costs several. The exponential backoff
// stops at this many pauses. It lets the holder make a run of calls with its cache lines warm.
#define MOST_PAUSES 512

enum {
    FREE,
    HELD,
    AWAITED, // held, and a thread may be asleep on it
};

static _Alignas(64) int state;
static _Thread_local bool held_for_fork;

static bool try_take(void)
{
    int expected = FREE;

    return __atomic_compare_exchange_n(&state, &expected, HELD, false, __ATOMIC_ACQUIRE,
                                       __ATOMIC_RELAXED);
}

__attribute__((noinline)) static void futex(int operation, int value)
{
    int saved = errno;

    syscall(SYS_futex, &state, operation, value, NULL);
    errno = saved;
}

__attribute__((noinline)) static void wait_and_take(void)
{
    for (int pauses = 1; pauses <= MOST_PAUSES; pauses *= 2) {
        for (int i = 0; i < pauses; i++)
            __builtin_ia32_pause();
        if (__atomic_load_n(&state, __ATOMIC_RELAXED) == FREE && try_take())
            return;
    }
    while (__atomic_exchange_n(&state, AWAITED, __ATOMIC_ACQUIRE) != FREE)
        futex(FUTEX_WAIT_PRIVATE, AWAITED);
}

static void take(void)
{
    if (!try_take())
        wait_and_take();
}

static void release(void)
{
    if (__atomic_exchange_n(&state, FREE, __ATOMIC_RELEASE) == AWAITED)
        futex(FUTEX_WAKE_PRIVATE, 1);
}

// The answer cannot change between `lock_take` and `lock_release`: the heap starts no thread.
static bool is_needed(void)
{
    return !__libc_single_threaded && !held_for_fork;
}

void lock_take(void)
{
    if (is_needed())
        take();
}

void lock_release(void)
{
    if (is_needed())
        release();
}

void lock_before_fork(void)
{
    take();
    held_for_fork = true;
}

void lock_after_fork(void)
{
    held_for_fork = false;
    release();
}
