// The benchmarks behind the `bench` command, and the stopwatch that they share.
#ifndef SHELL_BENCH_BENCH_H
#define SHELL_BENCH_BENCH_H

#include <stdbool.h>

#include "arch/x86/instructions.h"
#include "drivers/platform/clock.h"

#define NANOSECONDS_PER_MICROSECOND 1000

// Adds up the time between each start and stop, and the units of work done in it.
struct stopwatch {
    bool counts_nanoseconds; // for a CPU that cannot count cycles
    uint64_t started;
    uint64_t elapsed;
    size_t units;
};

static inline uint64_t stopwatch_read(const struct stopwatch *watch)
{
    if (watch->counts_nanoseconds)
        return clock_microseconds() * NANOSECONDS_PER_MICROSECOND;
    return x86_read_time_stamp();
}

static inline void stopwatch_start(struct stopwatch *watch)
{
    watch->started = stopwatch_read(watch);
}

static inline void stopwatch_stop(struct stopwatch *watch, size_t units)
{
    watch->elapsed += stopwatch_read(watch) - watch->started;
    watch->units += units;
}

// Each runs one round and gives back all that it took. It returns false if memory ran out.

bool bench_ping_pong(struct stopwatch *watch, size_t size);
bool bench_batch(struct stopwatch *watch, size_t largest_size);
bool bench_aligned(struct stopwatch *watch, size_t alignment);
bool bench_physical(struct stopwatch *watch, size_t size);
bool bench_clear(struct stopwatch *watch, size_t size);
bool bench_clear_from_cleared_pages(struct stopwatch *watch, size_t size);
bool bench_realloc(struct stopwatch *watch, size_t size);
bool bench_unaligned_copy(struct stopwatch *watch, size_t size);

bool bench_page_take(struct stopwatch *watch, size_t percent_full);
bool bench_page_give(struct stopwatch *watch, size_t percent_full);
bool bench_map(struct stopwatch *watch, size_t pages);
bool bench_unmap(struct stopwatch *watch, size_t pages);

bool bench_cpus(struct stopwatch *watch, size_t cpus);

// Each returns what this machine lacks for a benchmark, or null.

const char *bench_lacks_cleared_pages(size_t size);
const char *bench_lacks_cpus(size_t cpus);

#endif
