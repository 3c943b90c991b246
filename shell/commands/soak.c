// The `soak` command: runs the mixed load for a given time, and says whether all went well.
#include "shell/soak/soak.h"

#include <cairn/kernel.h>
#include <cairn/task.h>

#include "drivers/platform/clock.h"
#include "kernel/core/run.h"
#include "shell/shell.h"

#define DEFAULT_SECONDS         10
#define DEFAULT_SEED            1
#define PROGRESS_SECONDS        10
#define NAP_MILLISECONDS        50
#define MICROSECONDS_PER_SECOND 1000000

static void print_totals(uint64_t seconds, struct soak_totals totals)
{
    kprintf("soak: seconds=%llu steps=%llu in_interrupts=%llu across_cpus=%llu refused=%llu "
            "tasks=%llu faults=%llu\n",
            seconds, totals.steps, totals.interrupt_steps, totals.crossings, totals.refusals,
            totals.tasks, totals.faults);
}

// Returns the seconds that have passed, which are fewer than wanted only after a fault or Ctrl-C.
static uint64_t watch(uint32_t wanted)
{
    uint64_t start = clock_microseconds();
    for (uint64_t shown = 0;;) {
        task_sleep(NAP_MILLISECONDS);
        uint64_t seconds = (clock_microseconds() - start) / MICROSECONDS_PER_SECOND;
        if (seconds >= wanted || soak_totals().faults != 0)
            return seconds;
        if (shell_interrupted()) {
            kprintf("soak: stopped by Ctrl-C\n");
            return seconds;
        }
        if (seconds >= shown + PROGRESS_SECONDS) {
            shown = seconds;
            soak_check();
            print_totals(seconds, soak_totals());
        }
    }
}

static bool soak(const char *const *arguments)
{
    uint32_t seconds = DEFAULT_SECONDS;
    uint32_t seed = DEFAULT_SEED;
    if (arguments[0] && !shell_parse_number("soak: SECONDS", arguments[0], 1, UINT32_MAX, &seconds))
        return false;
    if (arguments[0] && arguments[1] &&
        !shell_parse_number("soak: SEED", arguments[1], 0, UINT32_MAX, &seed))
        return false;

    kprintf("soak: running for %u s with cpus=%u seed=%u\n", seconds, cpu_count(), seed);
    soak_start(seed);
    uint64_t elapsed = watch(seconds);
    struct soak_totals totals = soak_finish();
    print_totals(elapsed, totals);
    if (totals.faults != 0) {
        kprintf("soak: FAILED with seed %u\n", seed);
        run_mark_failed();
        return false;
    }
    kprintf("soak: passed with seed %u: the invariants hold and nothing was lost\n", seed);
    return true;
}

SHELL_COMMAND(soak, .usage = "[SECONDS [SEED]]", .summary = "run a mixed load on every CPU",
              .details =
                  "Allocates and frees from tasks and interrupts for SECONDS, 10 by default. Then\n"
                  "it checks the allocators' invariants, and that nothing was lost. SEED, 1 by\n"
                  "default, chooses the load. Ctrl-C ends it early.\n",
              .max_arguments = 2, .run = soak);
