// Benchmarks of the heap, through the calls that an app makes. Figures include loop overhead.
#include <cairn/kernel.h>

#include "kernel/kmalloc/kmalloc.h"
#include "kernel/sched/clearing.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/vm/vm.h"
#include "shell/bench/bench.h"

#define BATCH_BLOCKS   1000
#define FLAGGED_BLOCKS 64
#define ALIGNED_SIZE   256
#define GROWING_BLOCKS 3
#define SIZE_STRIDE    0x9E3779B9U // 2^32 over the golden ratio: its multiples spread evenly
#define SIZE_SHIFT     16

static void *blocks[BATCH_BLOCKS];
static size_t sizes[BATCH_BLOCKS];

static void free_blocks(size_t count)
{
    for (size_t i = 0; i < count; i++)
        kfree(blocks[i]);
}

static bool all_were_served(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!blocks[i])
            return false;
    }
    return true;
}

bool bench_ping_pong(struct stopwatch *watch, size_t size)
{
    stopwatch_start(watch);
    for (size_t i = 0; i < BATCH_BLOCKS; i++) {
        void *block = kmalloc(size);
        if (!block)
            return false;
        kfree(block);
    }
    stopwatch_stop(watch, 2 * BATCH_BLOCKS);
    return true;
}

bool bench_batch(struct stopwatch *watch, size_t largest_size)
{
    ASSERT(largest_size != 0);
    for (size_t i = 0; i < BATCH_BLOCKS; i++)
        sizes[i] = (i * SIZE_STRIDE >> SIZE_SHIFT) % largest_size + 1;

    stopwatch_start(watch);
    for (size_t i = 0; i < BATCH_BLOCKS; i++)
        blocks[i] = kmalloc(sizes[i]);
    free_blocks(BATCH_BLOCKS);
    stopwatch_stop(watch, 2 * BATCH_BLOCKS);
    return all_were_served(BATCH_BLOCKS);
}

static bool flagged_batch(struct stopwatch *watch, size_t size, size_t alignment, uint32_t flags)
{
    stopwatch_start(watch);
    for (size_t i = 0; i < FLAGGED_BLOCKS; i++)
        blocks[i] = kmalloc_ex(size, alignment, flags, NULL);
    free_blocks(FLAGGED_BLOCKS);
    stopwatch_stop(watch, 2 * FLAGGED_BLOCKS);
    return all_were_served(FLAGGED_BLOCKS);
}

bool bench_aligned(struct stopwatch *watch, size_t alignment)
{
    return flagged_batch(watch, ALIGNED_SIZE, alignment, MALLOC_FLAGS_ALIGNED);
}

bool bench_physical(struct stopwatch *watch, size_t size)
{
    return flagged_batch(watch, size, 0, MALLOC_FLAGS_PHYSICAL);
}

static bool time_clear(struct stopwatch *watch, size_t size)
{
    stopwatch_start(watch);
    void *block = kmalloc_ex(size, 0, MALLOC_FLAGS_CLEAR, NULL);
    stopwatch_stop(watch, size / KIB);
    kfree(block);
    return block != NULL;
}

bool bench_clear(struct stopwatch *watch, size_t size)
{
    // Map and free a page, so that the next frame to be handed out is not known to be zero.
    void *page = mmap(1, 0);
    if (page)
        mmap_free(page, 1);
    return time_clear(watch, size);
}

const char *bench_lacks_cleared_pages(size_t size)
{
    kheap_trim();
    clearing_catch_up();
    bool ready = vm_zeros_ready(bytes_to_pages(size) + 1); // one more for the heap's headers
    return ready ? NULL : "enough RAM to keep so many pages cleared";
}

bool bench_clear_from_cleared_pages(struct stopwatch *watch, size_t size)
{
    return !bench_lacks_cleared_pages(size) && time_clear(watch, size);
}

// A block that grows in place copies nothing, so it does not count.
static bool double_block(struct stopwatch *watch, void **block, size_t size)
{
    uintptr_t before = (uintptr_t)*block;
    stopwatch_start(watch);
    void *grown = krealloc(*block, 2 * size);
    if (!grown)
        return false;
    if ((uintptr_t)grown != before)
        stopwatch_stop(watch, size / KIB);
    *block = grown;
    return true;
}

// Several blocks lie side by side, so that some cannot grow in place and have to move.
bool bench_realloc(struct stopwatch *watch, size_t size)
{
    for (size_t i = 0; i < GROWING_BLOCKS; i++)
        blocks[i] = kmalloc(size);
    bool served = all_were_served(GROWING_BLOCKS);
    for (size_t i = 0; served && i < GROWING_BLOCKS; i++)
        served = double_block(watch, &blocks[i], size);
    free_blocks(GROWING_BLOCKS);
    return served;
}

bool bench_unaligned_copy(struct stopwatch *watch, size_t size)
{
    char *block = kcalloc(2, size + 2);
    if (!block)
        return false;
    stopwatch_start(watch);
    memcpy(block + 1, block + size + 2, size);
    stopwatch_stop(watch, size / KIB);
    kfree(block);
    return true;
}
