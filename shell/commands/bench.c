// The `bench` command: a table of benchmarks, and one line of output for each.
#include "shell/bench/bench.h"

#include <cairn/kernel.h>

#include "arch/x86/cpuid.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/sched/clearing.h"
#include "lib/assert.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/words.h"
#include "mm/vm/vm.h"
#include "shell/shell.h"

#define WARM_UP_ROUNDS 4
#define TIMED_ROUNDS   16
#define TENTHS         10
#define HUNDREDTHS     100

#define NANOSECONDS_PER_SECOND 1000000000ULL

static const struct benchmark {
    const char *name;
    const char *unit;
    bool (*run)(struct stopwatch *watch, size_t argument);
    size_t argument;
    const char *(*lacks)(size_t argument); // null if any machine will do
    bool as_rate;                          // units a second, by the clock
    bool shows_gain;                       // also print the speed-up over the previous benchmark
} benchmarks[] = {
    {"kmalloc_kfree_ping_pong", "call", bench_ping_pong, .argument = 64},
    {"kmalloc_kfree_batch_256", "call", bench_batch, .argument = 256},
    {"kmalloc_kfree_batch_1024", "call", bench_batch, .argument = 1024},
    {"aligned_64", "call", bench_aligned, .argument = 64},
    {"aligned_4096", "call", bench_aligned, .argument = 4096},
    {"physical_256", "call", bench_physical, .argument = 256},
    {"physical_4096", "call", bench_physical, .argument = 4096},
    {"page_take_1_percent_full", "page", bench_page_take, .argument = 1},
    {"page_take_99_percent_full", "page", bench_page_take, .argument = 99},
    {"page_give_1_percent_full", "page", bench_page_give, .argument = 1},
    {"page_give_99_percent_full", "page", bench_page_give, .argument = 99},
    {"map_1_page", "page", bench_map, .argument = 1},
    {"unmap_1_page", "page", bench_unmap, .argument = 1},
    {"map_256_pages", "page", bench_map, .argument = 256},
    {"unmap_256_pages", "page", bench_unmap, .argument = 256},
    {"clear_256_kib", "KiB", bench_clear, .argument = 256 * KIB},
    {"clear_1_mib_dirty_pages", "KiB", bench_clear, .argument = MIB},
    {"clear_1_mib_cleared_pages", "KiB", bench_clear_from_cleared_pages, .argument = MIB,
     .lacks = bench_lacks_cleared_pages, .shows_gain = true},
    {"realloc_128_kib", "KiB", bench_realloc, .argument = 128 * KIB},
    {"copy_unaligned_128_kib", "KiB", bench_unaligned_copy, .argument = 128 * KIB},
    {"rate_1_cpu", "call", bench_cpus, .argument = 1, .as_rate = true},
    {"rate_2_cpus", "call", bench_cpus, .argument = 2, .lacks = bench_lacks_cpus, .as_rate = true,
     .shows_gain = true},
};

struct tally {
    size_t matches, figures, skips;
    bool stopped;
    struct stopwatch previous; // of the benchmark before this one; no units if it gave no figure
};

static bool run_rounds(const struct benchmark *benchmark, struct stopwatch *watch, size_t rounds)
{
    bool has_cycles = cpuid_exists() && cpuid_has_time_stamp();
    *watch = (struct stopwatch){.counts_nanoseconds = benchmark->as_rate || !has_cycles};
    while (rounds-- > 0) {
        if (shell_interrupted() || !benchmark->run(watch, benchmark->argument))
            return false;
    }
    return watch->units > 0;
}

static uint64_t divide_rounding(uint64_t dividend, uint64_t divisor)
{
    return divisor == 0 ? 0 : (dividend + divisor / 2) / divisor;
}

static void print_figure(const struct benchmark *benchmark, const struct stopwatch *watch)
{
    if (benchmark->as_rate) {
        kprintf("bench: %-25s %9llu %ss/s\n", benchmark->name,
                divide_rounding(watch->units * NANOSECONDS_PER_SECOND, watch->elapsed),
                benchmark->unit);
        return;
    }
    uint64_t tenths = divide_rounding(watch->elapsed * TENTHS, watch->units);
    kprintf("bench: %-25s %7llu.%llu %s/%s\n", benchmark->name, tenths / TENTHS, tenths % TENTHS,
            watch->counts_nanoseconds ? "ns" : "cycles", benchmark->unit);
}

static void print_gain(const struct benchmark *benchmark, const struct stopwatch *watch,
                       const struct stopwatch *previous)
{
    ASSERT(benchmark > benchmarks && previous->units > 0);
    uint64_t at_previous_pace = previous->elapsed * watch->units / previous->units;
    uint64_t hundredths = divide_rounding(at_previous_pace * HUNDREDTHS, watch->elapsed);
    kprintf("bench: %s is %llu.%02llu times as fast as %s\n", benchmark->name,
            hundredths / HUNDREDTHS, hundredths % HUNDREDTHS, benchmark[-1].name);
}

// Returns a stopwatch with no units if there is no figure.
static struct stopwatch measure(const struct benchmark *benchmark, struct tally *tally)
{
    const char *lack = benchmark->lacks ? benchmark->lacks(benchmark->argument) : NULL;
    if (lack) {
        kprintf("bench: %s is skipped: it needs %s\n", benchmark->name, lack);
        tally->skips++;
        return (struct stopwatch){0};
    }
    struct stopwatch watch;
    bool measured = run_rounds(benchmark, &watch, WARM_UP_ROUNDS) &&
                    run_rounds(benchmark, &watch, TIMED_ROUNDS);
    kheap_trim();
    if (!measured) {
        tally->stopped = shell_interrupted();
        kprintf("bench: %s %s\n", benchmark->name,
                tally->stopped ? "was stopped by Ctrl-C" : "cannot run: too little free memory");
        return (struct stopwatch){0};
    }
    tally->figures++;
    print_figure(benchmark, &watch);
    if (benchmark->shows_gain && tally->previous.units > 0)
        print_gain(benchmark, &watch, &tally->previous);
    return watch;
}

static bool measure_matching(const char *filter)
{
    struct tally tally = {0};
    kheap_trim();
    size_t free_pages = vm_free_pages();
    for (size_t i = 0; i < ARRAY_SIZE(benchmarks) && !tally.stopped; i++) {
        bool matches = strstr(benchmarks[i].name, filter) != NULL;
        tally.matches += matches;
        tally.previous = matches ? measure(&benchmarks[i], &tally) : (struct stopwatch){0};
    }
    if (tally.matches == 0) {
        kprintf("bench: no benchmark has that in its name; `bench` alone runs them all\n");
        return false;
    }
    kprintf("bench: figures=%zu free_pages_before=%zu free_pages_after=%zu\n", tally.figures,
            free_pages, vm_free_pages());
    return tally.figures + tally.skips + tally.stopped == tally.matches;
}

static bool bench(const char *const *arguments)
{
    char filter[SHELL_LINE_SIZE];
    format_text(filter, sizeof(filter), "%s", arguments[0] ? arguments[0] : "");
    clearing_pause();
    bool measured = measure_matching(words_to_lower(filter));
    clearing_resume();
    return measured;
}

SHELL_COMMAND(
    bench, .usage = "[NAME]", .summary = "time the allocators",
    .details = "Runs every benchmark, or those whose names contain NAME, as in `bench page`.\n"
               "Under an emulator the figures are the emulator's, not a PC's. Ctrl-C stops it.\n",
    .max_arguments = 1, .run = bench);
