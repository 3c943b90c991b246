// Keeps runs of freed pages for reuse, by the heap and by huge blocks alike.
//
// The runs may add up to an allowance, which starts small. A process that needs new pages after
// some were unmapped is allowed more, so that a cycle of work stops paying for faults.
#include "preload/retained.h"

#include <cairn/cairn.h>
#include <string.h>

#include "preload/os.h"

#define MAX_RUNS      512
#define MIN_ALLOWANCE (2 * MIB)

struct run {
    uintptr_t base;
    size_t size;
};

static struct run runs[MAX_RUNS]; // oldest first, and no two touch
static size_t run_count;
static size_t retained_bytes;
static size_t allowance = MIN_ALLOWANCE;
static size_t evicted_bytes; // unmapped to stay within the limits, and not yet needed again

static uintptr_t end_of(struct run run)
{
    return run.base + run.size;
}

static struct run remove_run(size_t index)
{
    struct run run = runs[index];

    run_count--;
    memmove(&runs[index], &runs[index + 1], (run_count - index) * sizeof run);
    retained_bytes -= run.size;
    return run;
}

// Unmaps the oldest run, or only its last `most` bytes if it is longer.
static void evict_oldest(size_t most)
{
    struct run *oldest = &runs[0];
    size_t size = min_size(oldest->size, most);

    os_unmap((void *)(end_of(*oldest) - size), size);
    oldest->size -= size;
    retained_bytes -= size;
    evicted_bytes += min_size(size, RETAINED_MAX_BYTES - evicted_bytes);
    if (oldest->size == 0)
        remove_run(0);
}

static void evict_down_to(size_t bytes)
{
    while (retained_bytes > bytes)
        evict_oldest(retained_bytes - bytes);
}

static void append_run(uintptr_t base, uintptr_t end)
{
    if (base == end)
        return;
    if (run_count == MAX_RUNS)
        evict_oldest(SIZE_MAX);
    runs[run_count++] = (struct run){base, end - base};
    retained_bytes += end - base;
}

// Takes a range out of the run that holds it.
static void *carve(size_t index, uintptr_t base, size_t size)
{
    struct run run = remove_run(index);

    append_run(run.base, base);
    append_run(base + size, end_of(run));
    return (void *)base;
}

void retained_add(void *base, size_t size)
{
    uintptr_t start = (uintptr_t)base;
    uintptr_t end = start + size;

    for (size_t i = run_count; i-- > 0;) {
        if (end_of(runs[i]) == start)
            start -= remove_run(i).size;
        else if (runs[i].base == end)
            end += remove_run(i).size;
    }
    append_run(start, end);
    // Going well below the allowance spares the next few calls a system call each.
    if (retained_bytes > allowance)
        evict_down_to(align_down(allowance - allowance / 8, CAIRN_PAGE_SIZE));
}

// Best fit, which saves the long runs for the requests that need them.
void *retained_take(size_t size, size_t alignment)
{
    size_t best = run_count;
    size_t best_size = SIZE_MAX;

    for (size_t i = 0; i < run_count; i++) {
        size_t padding = (0 - runs[i].base) & (alignment - 1);

        if (runs[i].size >= size && runs[i].size - size >= padding && runs[i].size <= best_size) {
            best = i;
            best_size = runs[i].size;
        }
    }
    return best < run_count ? carve(best, align_up(runs[best].base, alignment), size) : NULL;
}

bool retained_take_at(void *base, size_t size)
{
    for (size_t i = 0; i < run_count; i++) {
        if (runs[i].base == (uintptr_t)base && runs[i].size >= size)
            return carve(i, runs[i].base, size);
    }
    return false;
}

bool retained_contains(const void *address)
{
    for (size_t i = 0; i < run_count; i++) {
        if ((uintptr_t)address - runs[i].base < runs[i].size)
            return true;
    }
    return false;
}

void retained_note_miss(size_t size)
{
    if (evicted_bytes == 0)
        return;
    evicted_bytes -= min_size(size, evicted_bytes);
    // Add twice the size, since the runs seldom fit the next cycle's requests exactly.
    allowance = min_size(allowance + 2 * min_size(size, RETAINED_MAX_BYTES), RETAINED_MAX_BYTES);
}

bool retained_release(void)
{
    bool any = retained_bytes != 0;

    evict_down_to(0);
    allowance = MIN_ALLOWANCE;
    evicted_bytes = 0;
    return any;
}
