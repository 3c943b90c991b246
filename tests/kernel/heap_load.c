// The heap under load: random use, interrupts, and running out of memory.
#include "drivers/platform/tick.h"
#include "kernel/sched/clearing.h"
#include "tests/kernel/support.h"

#define SLOTS 64

#define TIMER_HERTZ  20000
#define TICKS_WANTED 500
#define MOST_STEPS   400000

// Blocks that turn over at random, each filled with a byte of its own.
struct churn {
    struct slot {
        void *block;
        size_t size;
        uint8_t fill;
    } slots[SLOTS];
    size_t faults;
};

// Small enough for the timer's handler to keep up. One in 16 needs pages of another kind.
static void replace_block(struct churn *churn, uint32_t random)
{
    struct slot *slot = &churn->slots[random % SLOTS];
    uint32_t flags = (random >> 6) % 16 == 0 ? MALLOC_FLAGS_LOW4GIG : 0;
    churn->faults += !is_filled(slot->block, slot->fill, slot->size);
    kfree(slot->block);

    slot->size = (random >> 10) % (16U << (random >> 29));
    slot->fill = (uint8_t)(random >> 21);
    slot->block = kmalloc_ex(slot->size, 0, flags, NULL);
    if (slot->block) {
        memset(slot->block, slot->fill, slot->size);
    } else {
        slot->size = 0;
        churn->faults++;
    }
}

// Returns how many blocks were refused or damaged in all.
static size_t finish(struct churn *churn)
{
    size_t faults = churn->faults;
    for (struct slot *slot = churn->slots; slot < churn->slots + SLOTS; slot++) {
        faults += !is_filled(slot->block, slot->fill, slot->size);
        kfree(slot->block);
    }
    *churn = (struct churn){0};
    return faults;
}

TEST(heap_random_use_keeps_every_block_and_invariant)
{
    size_t before = settled_free_pages();
    struct churn churn = {0};
    test_seed(2);
    for (unsigned step = 0; step < 20000; step++) {
        replace_block(&churn, test_random(0));
        if (step % 1000 == 0)
            EXPECT(kheap_check());
    }
    EXPECT_EQ(finish(&churn), 0);
    EXPECT_EQ(settled_free_pages(), before);
}

static struct churn timer_churn;
static volatile uint32_t ticks;

// It stops the timer itself, since a slow machine may spend all of its time in here.
static void allocate_on_tick(void)
{
    replace_block(&timer_churn, ++ticks * 0x9E3779B9U);
    if (ticks == TICKS_WANTED)
        tick_clear_handler();
}

TEST(heap_timer_interrupt_and_main_loop_both_allocate)
{
    size_t before = settled_free_pages();
    struct churn churn = {0};
    test_seed(3);
    ticks = 0;
    tick_set_handler(TIMER_HERTZ, allocate_on_tick);
    for (unsigned step = 0; step < MOST_STEPS && ticks < TICKS_WANTED; step++)
        replace_block(&churn, test_random(0));
    tick_clear_handler();

    EXPECT_EQ(finish(&churn) + finish(&timer_churn), 0);
    EXPECT(kheap_check() && vm_check());
    EXPECT_EQ(settled_free_pages(), before);
    if (ticks == 0)
        test_skip("the timer does not tick");
}

static void free_chain(void *chain)
{
    while (chain) {
        void *next = *(void **)chain;
        kfree(chain);
        chain = next;
    }
}

static size_t clearing_maps;

static void *map_and_count_clearing(size_t pages, uint32_t flags, void *context)
{
    (void)context;
    clearing_maps += pages > 1 && (flags & MALLOC_FLAGS_CLEAR);
    return mmap(pages, flags);
}

// The hook runs under the heap's lock, and so with IRQs off.
TEST(heap_large_block_is_cleared_outside_the_mmap_hook)
{
    struct cairn_config config = kheap_hooks();
    config.mmap = map_and_count_clearing;
    struct cairn_heap *other = cairn_heap_create(&config);
    EXPECT(other);
    clearing_maps = 0;
    clearing_pause();
    void *next_page = mmap(1, 0); // once it is back, the pages next in line are not all cleared
    if (next_page)
        mmap_free(next_page, 1);
    void *block = cairn_calloc(other, 256, KIB);
    clearing_resume();
    bool cleared = block && is_filled(block, 0, 256 * KIB);
    cairn_heap_destroy(other);
    EXPECT(cleared);
    EXPECT_EQ(clearing_maps, 0);
}

// Allocates until not even a pointer fits, then frees it all. Returns the bytes that it got.
static size_t exhaust(uint32_t flags, bool *sound_when_full)
{
    void *chain = NULL;
    size_t total = 0;
    for (size_t size = 4 * MIB; size >= sizeof(chain);) {
        void **block = kmalloc_ex(size, 0, flags, NULL);
        if (block) {
            *block = chain;
            chain = block;
            total += size;
        } else {
            size /= 4;
        }
    }
    *sound_when_full = kheap_check();
    free_chain(chain);
    return total;
}

// Returns the bytes that the heap gave.
static size_t expect_recovery_from_exhaustion(uint32_t flags)
{
    size_t before = settled_free_pages();
    bool sound_when_full;
    size_t total = exhaust(flags, &sound_when_full);
    EXPECT(total > 0 && sound_when_full);
    EXPECT_EQ(settled_free_pages(), before);
    EXPECT(kheap_check() && vm_check());
    return total;
}

TEST(heap_exhaustion_ends_with_the_starting_free_count_and_can_be_repeated)
{
    // With more RAM than this, it is the kernel's addresses that run out.
    size_t plenty = min_size(settled_free_pages(), 800 * MIB / PAGE_SIZE) * PAGE_SIZE;
    EXPECT(expect_recovery_from_exhaustion(0) > plenty / 10 * 9);
    EXPECT(expect_recovery_from_exhaustion(0) > plenty / 10 * 9);
}

TEST(heap_cached_blocks_make_way_for_another_heap)
{
    size_t before = settled_free_pages();
    void *chain = NULL;
    // Small blocks, until they spill out of the first bucket and into pages that can go back.
    while (vm_free_pages() + MIB / PAGE_SIZE / 2 > before) {
        void **block = kmalloc(KIB);
        EXPECT(block);
        *block = chain;
        chain = block;
    }
    struct cairn_config config = kheap_hooks();
    struct cairn_heap *other = cairn_heap_create(&config);
    EXPECT(other);

    leave_frames(0);
    free_chain(chain);
    void *block = cairn_alloc(other, 256 * KIB);
    restore_frames();
    cairn_heap_destroy(other);
    EXPECT(block);
    EXPECT_EQ(settled_free_pages(), before);
}

TEST(heap_exhaustion_of_physical_memory_is_undone)
{
    need_run(LOW_RUN_PAGES, PHYS_1GIB);
    EXPECT(expect_recovery_from_exhaustion(MALLOC_FLAGS_PHYSICAL) < PHYS_1GIB);
}

TEST(heap_exhaustion_of_low_memory_is_undone)
{
    need_run(LOW_RUN_PAGES, PHYS_1MIB);
    EXPECT(expect_recovery_from_exhaustion(MALLOC_FLAGS_LOW1MEG) < PHYS_1MIB);
    EXPECT(expect_recovery_from_exhaustion(MALLOC_FLAGS_LOW16MEG) < PHYS_16MIB);
}

TEST(heap_exhaustion_at_every_small_frame_count_is_undone)
{
    size_t before = settled_free_pages();
    for (size_t left = 0; left < 12; left++) {
        bool sound_when_full;
        leave_frames(left);
        exhaust(MALLOC_FLAGS_LOW4GIG, &sound_when_full);
        restore_frames();
        EXPECT(sound_when_full);
        EXPECT_EQ(settled_free_pages(), before);
    }
}
