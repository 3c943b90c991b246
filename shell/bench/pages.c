// Benchmarks of the page allocator and of mapping.
#include "lib/assert.h"
#include "mm/vm/vm.h"
#include "shell/bench/bench.h"

#define MOST_FRAMES 256
#define PERCENT     100

// First sets aside `percent_full` of the frames that are free, then times taking and freeing more.
static bool take_and_give(struct stopwatch *taking, struct stopwatch *giving, size_t percent_full)
{
    ASSERT(percent_full <= PERCENT);
    static phys_addr taken[MOST_FRAMES];
    struct frames *frames = vm_lock_frames();
    frames_borrow(frames, frames_free_pages(frames) * percent_full / PERCENT);
    size_t count = min_size(MOST_FRAMES, frames_free_pages(frames));

    stopwatch_start(taking);
    for (size_t i = 0; i < count; i++)
        taken[i] = frames_take(frames, PHYS_MAX);
    stopwatch_stop(taking, count);

    stopwatch_start(giving);
    for (size_t i = 0; i < count; i++)
        frames_give(frames, taken[i]);
    stopwatch_stop(giving, count);

    frames_return_borrowed(frames);
    vm_unlock_frames();
    return count > 0;
}

bool bench_page_take(struct stopwatch *watch, size_t percent_full)
{
    struct stopwatch unused = *watch;
    return take_and_give(watch, &unused, percent_full);
}

bool bench_page_give(struct stopwatch *watch, size_t percent_full)
{
    struct stopwatch unused = *watch;
    return take_and_give(&unused, watch, percent_full);
}

static bool map_and_unmap(struct stopwatch *mapping, struct stopwatch *unmapping, size_t pages)
{
    stopwatch_start(mapping);
    void *base = mmap(pages, 0);
    stopwatch_stop(mapping, pages);
    if (!base)
        return false;

    stopwatch_start(unmapping);
    mmap_free(base, pages);
    stopwatch_stop(unmapping, pages);
    return true;
}

bool bench_map(struct stopwatch *watch, size_t pages)
{
    struct stopwatch unused = *watch;
    return map_and_unmap(watch, &unused, pages);
}

bool bench_unmap(struct stopwatch *watch, size_t pages)
{
    struct stopwatch unused = *watch;
    return map_and_unmap(&unused, watch, pages);
}
