// The tracking of blocks from the kernel heap, private heaps and pools.
#include <cairn/pool.h>

#include "drivers/platform/tick.h"
#include "kernel/debug/blocks/blocks.h"
#include "lib/string.h"
#include "tests/kernel/debug/blocks_support.h"
#include "tests/kernel/smp_crew.h"

#define CROWD       5000
#define CROWD_PAGES (2 * MIB / PAGE_SIZE)
#define TICK_HERTZ  1000
#define TRADES      200

static size_t alignment;
static uint32_t flags;

static void *allocate_special(size_t size)
{
    return kmalloc_ex(size, alignment, flags, NULL);
}

static void expect_tracked_with(size_t new_alignment, uint32_t new_flags)
{
    alignment = new_alignment;
    flags = new_flags;
    expect_tracked(allocate_special, kfree);
}

static void *allocate_by_growing(size_t size)
{
    return size == 0 ? kmalloc(0) : krealloc(kmalloc(size / 2), size);
}

static void *allocate_by_shrinking(size_t size)
{
    return size == 0 ? kmalloc(0) : krealloc(kmalloc(size + 1), size);
}

TEST(blocks_plain_cleared_aligned_and_resized_are_exact)
{
    expect_tracked(kmalloc, kfree);
    expect_tracked_with(0, MALLOC_FLAGS_CLEAR);
    expect_tracked_with(PAGE_SIZE, 0);
    expect_tracked(allocate_by_growing, kfree);
    expect_tracked(allocate_by_shrinking, kfree);
}

TEST(blocks_physical_and_low_are_exact)
{
    need_run(LOW_RUN_PAGES, PHYS_1MIB);
    expect_tracked_with(0, MALLOC_HARDWARE32);
    expect_tracked_with(0, MALLOC_FLAGS_LOW16MEG);
    expect_tracked_with(0, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW1MEG);
}

TEST(blocks_red_zone_grows_with_the_size)
{
    const size_t size = 16 * KIB;
    char *blocks[] = {kmalloc(size), kmalloc(size)};
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
        char *stray = blocks[i] + size + 2000;
        expect_blame(checked_write(stray), "heap-buffer-overflow", stray, blocks[i], size);
    }
    kfree(blocks[0]);
    kfree(blocks[1]);
}

TEST(blocks_report_names_the_block_and_its_tasks)
{
    char *old = kmalloc_ex(24, 0, 0, "ring");
    char *block = krealloc(old, 24);
    struct caught_bugs caught = checked_read(old);
    expect_blame(caught, "use-after-free", old, old, 24);
    EXPECT(strstr(caught.text, "freed by task 1 \"shell\""));
    EXPECT(strstr(caught.text, "allocated by task 1 \"shell\""));
    EXPECT(strstr(checked_read(block + 24).text, "named \"ring\""));
    kfree(block);
}

static void grow(void *block)
{
    krealloc(block, 100);
}

TEST(blocks_double_free_is_found_after_many_other_blocks)
{
    char *block = kmalloc(40);
    kfree(block);
    for (size_t i = 0; i < 500; i++)
        kfree(kmalloc(40));
    expect_blame(bug_catch(kfree, block), "double-free", block, block, 40);
    expect_blame(bug_catch(grow, block), "double-free", block, block, 40);
}

TEST(blocks_invalid_free_says_where_the_pointer_leads)
{
    static char global[8];
    char local[8];
    char *block = kmalloc(40);
    expect_blame(bug_catch(kfree, block + 8), "invalid-free", block + 8, block, 40);
    expect_blame(bug_catch(kfree, block + 40), "invalid-free", block + 40, block, 40);
    expect_blame(bug_catch(task_free, block), "invalid-free", block, block, 40);
    EXPECT(strstr(bug_catch(kfree, local).text, "stack"));
    EXPECT(strstr(bug_catch(kfree, global).text, "global"));
    kfree(block);
}

static bool is_recorded(const void *block)
{
    blocks_lock();
    bool found = blocks_holding((uintptr_t)block) != NULL;
    blocks_unlock();
    return found;
}

TEST(blocks_quarantine_is_bounded_and_a_trim_empties_it)
{
    size_t pages = settled_free_pages();
    size_t size = min_size(pages / 64, 32) * PAGE_SIZE;
    for (size_t i = 0; i < 400; i++)
        kfree(kmalloc(size));
    EXPECT(pages - vm_free_pages() < pages / 4);

    void *block = kmalloc(40);
    kfree(block);
    EXPECT(is_recorded(block));
    EXPECT_EQ(settled_free_pages(), pages);
    EXPECT(!is_recorded(block));
}

TEST(blocks_large_and_small_do_not_push_each_other_out_of_quarantine)
{
    size_t size = min_size(settled_free_pages() / 4 * PAGE_SIZE, 9 * MIB); // above the bound
    char *small = kmalloc(40);
    char *large = kmalloc(size);
    kfree(small);
    kfree(large);
    kfree(kmalloc(40));
    EXPECT(is_recorded(small)); // NOLINT(clang-analyzer-unix.Malloc): only the address is used
    EXPECT(is_recorded(large)); // NOLINT(clang-analyzer-unix.Malloc)
}

TEST(blocks_large_one_is_still_named_when_its_pages_are_gone)
{
    size_t size = min_size(settled_free_pages() / 4 * PAGE_SIZE, 9 * MIB);
    char *block = kmalloc(size);
    char *middle = block + size / 2;
    kfree(block);
    kheap_trim();
    // NOLINTBEGIN(clang-analyzer-unix.Malloc): the use after the free is what is tested
    if (virt_to_phys(block) != PHYS_UNMAPPED)
        test_skip("the heap has kept the pages");
    expect_blame(checked_read(middle), "use-after-free", middle, block, size);
    expect_blame(bug_catch(kfree, block), "double-free", block, block, size);
    // NOLINTEND(clang-analyzer-unix.Malloc)
}

TEST(blocks_shrink_in_place_when_there_is_no_room_to_move)
{
    // Larger than any free space in the heap, whose first bucket grows with the machine's RAM.
    struct cairn_stats stats;
    kheap_trim();
    kheap_stats(&stats);
    size_t size = align_up(stats.largest_free + 1, PAGE_SIZE);
    if (settled_free_pages() < 2 * bytes_to_pages(size))
        test_skip("too little free RAM");
    char *block = kmalloc(size);
    leave_frames(0);
    char *grown = krealloc(block, size + 1);
    char *shrunk = krealloc(block, size - 3);
    restore_frames();
    EXPECT(!grown);
    EXPECT(shrunk == block);
    char *end = block + size - 3;
    EXPECT_EQ(checked_write(end - 1).count, 0);
    expect_blame(checked_write(end), "heap-buffer-overflow", end, block, size - 3);
    kfree(block);
}

static void allocate_named(void *name)
{
    kfree(kmalloc_ex(1, 0, 0, name));
}

TEST(blocks_name_is_checked_like_any_read)
{
    char *name = memcpy(kmalloc(4), "ring", 4);
    expect_blame(bug_catch(allocate_named, name), "heap-buffer-overflow", name + 4, name, 4);
    kfree(name);
}

TEST(blocks_quarantine_is_drained_before_a_request_fails)
{
    need_run(LOW_RUN_PAGES, PHYS_1MIB);
    for (size_t i = 0; i < 20; i++) { // more than there is in all
        void *block = kmalloc_ex(128 * KIB, 0, MALLOC_FLAGS_LOW1MEG, NULL);
        EXPECT(block);
        kfree(block);
    }
}

// Allocates until a request fails or there are `most` blocks, which it chains.
static size_t chain_blocks(void **chain, size_t most)
{
    size_t count = 0;
    for (void **block; count < most && (block = kmalloc(sizeof(void *))); count++) {
        *block = *chain;
        *chain = block;
    }
    return count;
}

static void free_chain(void **chain)
{
    while (chain) {
        void **next = *chain;
        kfree(chain);
        chain = next;
    }
}

TEST(blocks_request_fails_cleanly_when_there_is_no_page_for_its_record)
{
    size_t pages = settled_free_pages();
    size_t blocks = live_blocks();
    void *chain = NULL;
    leave_frames(0);
    size_t count = chain_blocks(&chain, CROWD);
    size_t used = live_blocks() - blocks;
    free_chain(chain);
    restore_frames();
    EXPECT(count < CROWD);
    EXPECT_EQ(used, count);
    EXPECT_EQ(settled_free_pages(), pages);
}

TEST(blocks_in_a_crowd_are_tracked_and_the_tables_shrink_back)
{
    size_t pages = settled_free_pages();
    if (pages < CROWD_PAGES)
        test_skip("too little free RAM");
    void *chain = NULL;
    size_t count = chain_blocks(&chain, CROWD);
    char *end = (char *)chain + sizeof(void *);
    expect_blame(checked_read(end), "heap-buffer-overflow", end, chain, sizeof(void *));
    free_chain(chain);
    EXPECT_EQ(count, CROWD);
    EXPECT_EQ(settled_free_pages(), pages);
}

static void *traded;

static void trade(void)
{
    kfree(__atomic_exchange_n(&traded, memset(kmalloc(50), 1, 50), __ATOMIC_ACQ_REL));
}

static void trade_and_trim(unsigned cpu)
{
    for (size_t i = 0; i < TRADES; i++) {
        trade();
        task_free(task_malloc(cpu + i));
        if (i % (TRADES / 4) == 0)
            kheap_trim();
    }
}

TEST(blocks_pass_between_cpus_and_handlers_while_the_quarantine_is_drained)
{
    size_t blocks = live_blocks();
    tick_set_handler_on_every_cpu(TICK_HERTZ, trade);
    crew_run(trade_and_trim);
    tick_clear_handler();
    kfree(__atomic_exchange_n(&traded, NULL, __ATOMIC_ACQ_REL));
    EXPECT_EQ(live_blocks(), blocks);
    EXPECT(kheap_check());
}

struct private_findings {
    char *block;
    struct caught_bugs over, under, wrong_free, moved, twice;
};

static void misuse_private_heap(void *argument)
{
    struct private_findings *found = argument;
    char *block = found->block = task_malloc(21);
    found->over = checked_write(block + 21);
    found->under = checked_read(block - 1);
    found->wrong_free = bug_catch(kfree, block);
    task_realloc(block, 22); // left for the task's end
    found->moved = checked_read(block);
    found->twice = bug_catch(task_free, block);
}

TEST(blocks_of_a_private_heap_are_exact_and_go_with_the_task)
{
    size_t pages = settled_free_pages();
    struct private_findings found;
    EXPECT_EQ(task_join(task_create("owner", misuse_private_heap, &found)), TASK_OK);
    char *block = found.block;
    expect_blame(found.over, "heap-buffer-overflow", block + 21, block, 21);
    expect_blame(found.under, "heap-buffer-overflow", block - 1, block, 21);
    expect_blame(found.wrong_free, "invalid-free", block, block, 21);
    expect_blame(found.moved, "use-after-free", block, block, 21);
    expect_blame(found.twice, "double-free", block, block, 21);
    EXPECT(strstr(found.over.text, "\"owner\""));
    EXPECT(!is_recorded(block));
    EXPECT_EQ(settled_free_pages(), pages);
}

static void take_private_block_and_end(void *block)
{
    *(void **)block = task_malloc(50);
}

TEST(blocks_of_a_private_heap_are_still_named_after_their_task)
{
    char *block;
    EXPECT_EQ(task_join(task_create("owner", take_private_block_and_end, &block)), TASK_OK);
    struct caught_bugs caught = checked_read(block);
    expect_blame(caught, "use-after-free", block, block, 50);
    EXPECT(strstr(caught.text, "reclaimed at the end of task"));
}

static void *take_chunk(size_t size)
{
    void *block = NULL;
    getmem(size, &block);
    return block;
}

static void free_chunk(void *block)
{
    EXPECT_EQ(freemem(block), POOL_OK);
    EXPECT_EQ(freemem(block), POOL_ALREADY_FREE);
}

TEST(blocks_of_a_pool_are_exact_and_its_region_is_unpoisoned_when_it_is_removed)
{
    static const struct pool_name name = POOL_NAME("tracked");
    const size_t size = 64 * KIB;
    char *region = kmalloc(size);
    struct pool pool = {.p_base = region, .p_size = size, .p_pri = INT32_MAX, .p_name = &name};
    pool_id id;
    EXPECT_EQ(addpool(&pool, &id), POOL_OK);
    expect_tracked(take_chunk, free_chunk);
    EXPECT_EQ(rempool(id), POOL_OK);
    kfree(memset(region, 0, size));
}

static void take_chunk_and_end(void *block)
{
    getmem(50, block);
}

TEST(blocks_of_a_pool_are_poisoned_when_their_task_ends)
{
    char *block;
    EXPECT_EQ(task_join(task_create("forgetful", take_chunk_and_end, &block)), TASK_OK);
    void *later = take_chunk(50);
    struct caught_bugs caught = checked_read(block);
    free_chunk(later);
    expect_blame(caught, "use-after-free", block, block, 50);
    EXPECT(strstr(caught.text, "reclaimed at the end of task"));
}
