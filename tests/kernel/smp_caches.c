// Each CPU has a heap cache of its own, and none hoards memory that another needs.
#include "arch/x86/spinlock.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/percpu_cache.h"
#include "mm/heap/cache.h"
#include "tests/kernel/smp_crew.h"

#define BLOCK_SIZE 208
#define BLOCKS     64

// The debug kernel's kfree would keep the blocks in quarantine, away from the cache.
#define untracked_kmalloc (KASAN_ENABLED ? kmalloc_untracked : kmalloc)
#define untracked_kfree   (KASAN_ENABLED ? kfree_untracked : kfree)

static unsigned failures;

static void check(bool condition)
{
    if (!condition)
        __atomic_fetch_add(&failures, 1, __ATOMIC_RELAXED);
}

static void expect_of_every_cpu(void (*work)(unsigned cpu))
{
    failures = 0;
    crew_run(work);
    EXPECT_EQ(failures, 0);
    EXPECT(kheap_check());
}

// It reads the heap's own memory.
__attribute__((no_sanitize_address)) static bool holds_a_block(unsigned cpu)
{
    const struct cairn_cache *cache = percpu_cache_of(cpu);
    return cache->tops[class_of(BLOCK_SIZE)] != cache->bottoms[class_of(BLOCK_SIZE)];
}

static void stock_the_cache(unsigned cpu)
{
    void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = untracked_kmalloc(BLOCK_SIZE);
    for (size_t i = 0; i < BLOCKS; i++)
        untracked_kfree(blocks[i]);
    check(holds_a_block(cpu));
    crew_meet();
}

static void stock_and_trim(unsigned cpu)
{
    stock_the_cache(cpu);
    if (cpu == 0)
        kheap_trim();
    crew_meet();
    check(!holds_a_block(cpu));
}

TEST(smp_caches_of_all_cpus_are_emptied_by_a_trim)
{
    expect_of_every_cpu(stock_and_trim);
}

static void stock_and_ask_too_much(unsigned cpu)
{
    stock_the_cache(cpu);
    if (cpu == 0)
        check(!kmalloc_ex(PHYS_1MIB, 0, MALLOC_FLAGS_LOW1MEG, NULL));
    crew_meet();
    check(!holds_a_block(cpu));
}

TEST(smp_caches_of_all_cpus_are_emptied_before_a_request_fails)
{
    expect_of_every_cpu(stock_and_ask_too_much);
}

static void trim_while_the_others_are_deaf(unsigned cpu)
{
    uint32_t eflags = irq_save();
    stock_the_cache(cpu);
    if (cpu == 0)
        kheap_trim();
    crew_meet();
    check(holds_a_block(cpu) == (cpu != 0));
    irq_restore(eflags);
    while (holds_a_block(cpu))
        x86_pause();
}

TEST(smp_caches_of_cpus_with_interrupts_off_are_emptied_late_and_hang_nobody)
{
    need_several_cpus();
    expect_of_every_cpu(trim_while_the_others_are_deaf);
}

static void *parcels[CPU_MAX][BLOCKS];

static void free_the_next_cpus_blocks(unsigned cpu)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        parcels[cpu][i] = kmalloc(BLOCK_SIZE);
        if (parcels[cpu][i])
            memset(parcels[cpu][i], (int)cpu, BLOCK_SIZE);
    }
    crew_meet();
    unsigned next = (cpu + 1) % cpu_count();
    for (size_t i = 0; i < BLOCKS; i++) {
        check(parcels[next][i] && is_filled(parcels[next][i], (uint8_t)next, BLOCK_SIZE));
        kfree(parcels[next][i]);
    }
}

TEST(smp_caches_take_the_blocks_of_other_cpus)
{
    size_t blocks = live_blocks();
    expect_of_every_cpu(free_the_next_cpus_blocks);
    EXPECT_EQ(live_blocks(), blocks);
}
