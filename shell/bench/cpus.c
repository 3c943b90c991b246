// Benchmarks of the heap on several CPUs at once. The time is the wall clock's, and the calls are
// those of all the CPUs together.
#include <cairn/kernel.h>
#include <cairn/task.h>

#include "arch/x86/percpu.h"
#include "lib/assert.h"
#include "shell/bench/bench.h"

#define BATCH_BLOCKS 100
#define BATCHES      500
#define SIZE_STEP    5

// Shared by the runners, one task on each CPU. They write to it only before and after the timed
// work, so it causes no cache-line bouncing.
struct race {
    unsigned runners;
    unsigned ready;
    unsigned finished;
    bool abandoned;
    bool refused;
    struct stopwatch *watch;
};

static bool run_batches(void)
{
    void *blocks[BATCH_BLOCKS];
    bool served = true;
    for (size_t batch = 0; batch < BATCHES; batch++) {
        for (size_t i = 0; i < BATCH_BLOCKS; i++) {
            blocks[i] = kmalloc(i * SIZE_STEP);
            served &= blocks[i] != NULL;
        }
        for (size_t i = 0; i < BATCH_BLOCKS; i++)
            kfree(blocks[i]);
    }
    return served;
}

// Returns false if the run was abandoned, because a runner could not be created.
static bool wait_for(const struct race *race, const unsigned *count, unsigned wanted)
{
    while (__atomic_load_n(count, __ATOMIC_ACQUIRE) < wanted) {
        if (__atomic_load_n(&race->abandoned, __ATOMIC_RELAXED))
            return false;
        x86_pause();
    }
    return true;
}

// One CPU keeps the time for all, since two CPUs' TSCs need not agree. It is the last to be
// ready, so that the others start after the stopwatch.
static void run(void *argument)
{
    struct race *race = argument;
    bool keeps_time = cpu_index() == 0;
    if (keeps_time && wait_for(race, &race->ready, race->runners - 1))
        stopwatch_start(race->watch);
    __atomic_add_fetch(&race->ready, 1, __ATOMIC_RELEASE);
    if (!wait_for(race, &race->ready, race->runners))
        return;

    if (!run_batches())
        __atomic_store_n(&race->refused, true, __ATOMIC_RELAXED);
    __atomic_add_fetch(&race->finished, 1, __ATOMIC_RELEASE);
    if (keeps_time && wait_for(race, &race->finished, race->runners))
        stopwatch_stop(race->watch, race->runners * 2 * BATCHES * BATCH_BLOCKS);
}

const char *bench_lacks_cpus(size_t cpus)
{
    return cpu_count() < cpus ? "another CPU" : NULL;
}

bool bench_cpus(struct stopwatch *watch, size_t cpus)
{
    ASSERT(cpus >= 1 && cpus <= cpu_count());
    struct race race = {.runners = cpus, .watch = watch};
    task_id runners[CPU_MAX];
    for (unsigned cpu = 0; cpu < cpus; cpu++) {
        struct task_options options = {.stack_size = TASK_STACK_MIN, .pinned = true, .cpu = cpu};
        runners[cpu] = task_create_ex("bench", run, &race, &options);
        if (runners[cpu] == 0)
            __atomic_store_n(&race.abandoned, true, __ATOMIC_RELAXED);
    }
    for (unsigned cpu = 0; cpu < cpus; cpu++)
        task_join(runners[cpu]);
    return !race.abandoned && !race.refused;
}
