// The `memtest` command: takes every free page, and the unused part of the heap, through
// the sweeps of mm/phys/ram_test.h.
#include <cairn/kernel.h>

#include "arch/x86/instructions.h"
#include "kernel/core/run.h"
#include "kernel/kmalloc/kmalloc.h"
#include "mm/phys/ram_test.h"
#include "mm/vm/kmap.h"
#include "mm/vm/vm.h"
#include "shell/shell.h"

#define PROGRESS_STEP  10 // percent
#define PAGES_PER_POLL 64 // between two looks for Ctrl-C

// Limits on the errors that are printed, so that one dead page does not crowd out the others.
#define MOST_LISTED          32
#define MOST_LISTED_PER_PAGE 4

// Left free in the heap, for IRQ handlers and other tasks to allocate during the test.
#define HEAP_RESERVE (64 * KIB)

struct heap_pages {
    char *base;
    size_t count;
};

struct results {
    uint64_t errors;
    phys_addr lowest, highest; // of the errors' addresses
    size_t listed;
    // The screen may need kmap, which does not nest, so a page's errors are printed after `kunmap`.
    struct ram_error unprinted[MOST_LISTED_PER_PAGE];
    size_t unprinted_count;
};

struct progress {
    size_t done, total; // in sweeps of one page
    unsigned percent_shown;
    bool stopped;
};

static void record_error(struct ram_error error, void *context)
{
    struct results *results = context;
    results->errors++;
    results->lowest = phys_min(results->lowest, error.address);
    results->highest = phys_max(results->highest, error.address);
    if (results->listed < MOST_LISTED && results->unprinted_count < MOST_LISTED_PER_PAGE) {
        results->listed++;
        results->unprinted[results->unprinted_count++] = error;
    }
}

static void print_errors(struct results *results)
{
    for (size_t i = 0; i < results->unprinted_count; i++) {
        const struct ram_error *error = &results->unprinted[i];
        kprintf("memtest: at %#llx, wrote %08x and read %08x\n", error->address, error->expected,
                error->found);
    }
    results->unprinted_count = 0;
}

static void advance(struct progress *progress, unsigned sweep)
{
    unsigned next = progress->percent_shown + PROGRESS_STEP;
    if ((uint64_t)++progress->done * 100 >= (uint64_t)progress->total * next) {
        progress->percent_shown = next;
        kprintf("memtest: %3u%%, %s\n", next, ram_test_describe(sweep));
    }
    progress->stopped = progress->done % PAGES_PER_POLL == 0 && shell_interrupted();
}

// Steps `run`, zeroed at first, so that it starts at the next page. Returns false after the last.
static bool next_page(struct phys_range *run)
{
    if (run->start + PAGE_SIZE < run->end) {
        run->start += PAGE_SIZE;
        return true;
    }
    bool found = frames_next_borrowed(vm_lock_frames(), run);
    vm_unlock_frames();
    return found;
}

static void sweep_page(unsigned sweep, phys_addr frame, struct results *results,
                       struct progress *progress)
{
    ram_test_page(sweep, frame, kmap(frame), record_error, results);
    kunmap();
    print_errors(results);
    advance(progress, sweep);
}

static void run_sweep(unsigned sweep, struct heap_pages heap, struct results *results,
                      struct progress *progress)
{
    x86_flush_caches(); // so that reads come from RAM, not from the CPU's caches
    for (struct phys_range run = {0}; !progress->stopped && next_page(&run);)
        sweep_page(sweep, run.start, results, progress);
    for (size_t page = 0; page < heap.count && !progress->stopped; page++)
        sweep_page(sweep, virt_to_phys(heap.base + page * PAGE_SIZE), results, progress);
}

// The heap never gives its first bucket back, though it is mostly free. To test that RAM too,
// allocate most of it as one block.
static struct heap_pages take_heap_pages(void)
{
    struct cairn_stats stats;
    kheap_stats(&stats);
    size_t count = (stats.largest_free - min_size(stats.largest_free, HEAP_RESERVE)) / PAGE_SIZE;
    char *base = cairn_alloc_ex(kheap(), count * PAGE_SIZE, PAGE_SIZE, 0, "memtest");
    return (struct heap_pages){base, base ? count : 0};
}

static bool memtest(const char *const *arguments)
{
    (void)arguments;
    kheap_trim();
    struct heap_pages heap = take_heap_pages();
    size_t pages = frames_borrow_all(vm_lock_frames());
    vm_unlock_frames();

    struct results results = {.lowest = PHYS_MAX};
    struct progress progress = {.total = (pages + heap.count) * RAM_TEST_SWEEPS};
    kprintf("memtest: testing %llu KiB of free pages, and %llu KiB that are free in the heap\n",
            pages_to_bytes(pages) / KIB, pages_to_bytes(heap.count) / KIB);
    for (unsigned sweep = 0; sweep < RAM_TEST_SWEEPS && !progress.stopped; sweep++)
        run_sweep(sweep, heap, &results, &progress);

    cairn_free(kheap(), heap.base);
    frames_return_borrowed(vm_lock_frames());
    vm_unlock_frames();
    if (results.errors != 0) {
        run_mark_failed();
        kprintf("memtest: the errors lie from %#llx to %#llx; %zu are listed\n", results.lowest,
                results.highest, results.listed);
    }
    if (progress.stopped)
        kprintf("memtest: stopped by Ctrl-C at %llu%%, with %llu errors so far\n",
                progress.done * 100ULL / progress.total, results.errors);
    else
        kprintf("memtest: %zu pages, %llu errors\n", pages, results.errors);
    return results.errors == 0;
}

SHELL_COMMAND(
    memtest, .summary = "write and verify every free page",
    .details = "Sweeps patterns through all free RAM and the unused part of the heap, and lists\n"
               "the addresses that read back wrongly. Memory that is in use is left alone.\n"
               "Ctrl-C stops it.\n",
    .run = memtest);
