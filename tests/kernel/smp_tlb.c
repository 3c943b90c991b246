// No CPU keeps a translation that the first has withdrawn. The others spin or sleep meanwhile, so
// that nothing but a shootdown has cause to empty their TLBs.
#include <cairn/task.h>

#include "arch/x86/spinlock.h"
#include "kernel/sched/clearing.h"
#include "mm/vm/paging.h"
#include "tests/kernel/smp_crew.h"

#define ROUNDS           4
#define NAP_MILLISECONDS 20
#define MANY_PAGES       40 // more than are invalidated one by one

static volatile uint32_t *mapping;
static size_t mapped_pages;
static unsigned stale_reads;

static volatile uint32_t *last_page(void)
{
    return mapping + (mapped_pages - 1) * PAGE_SIZE / sizeof(*mapping);
}

static void reverse_frames(void)
{
    phys_addr frames[MANY_PAGES];
    uintptr_t base = (uintptr_t)mapping;
    vm_lock_frames();
    paging_revoke(base, mapped_pages);
    for (size_t i = 0; i < mapped_pages; i++)
        paging_forget(base + i * PAGE_SIZE, 1, &frames[i]);
    for (size_t i = 0; i < mapped_pages; i++)
        paging_map(base + i * PAGE_SIZE, frames[mapped_pages - 1 - i], 1, PAGING_WRITABLE);
    vm_unlock_frames();
}

static void read_while_frames_move(unsigned cpu)
{
    for (uint32_t round = 0; round < ROUNDS; round++) {
        if (*mapping != round % 2 || *last_page() == round % 2)
            __atomic_fetch_add(&stale_reads, 1, __ATOMIC_RELAXED);
        crew_meet();
        if (cpu == 0)
            reverse_frames();
        crew_meet();
    }
}

static void read_with_interrupts_off(unsigned cpu)
{
    uint32_t eflags = irq_save();
    read_while_frames_move(cpu);
    irq_restore(eflags);
}

static unsigned count_stale_reads(size_t pages, void (*read)(unsigned cpu))
{
    mapping = mmap(pages, 0);
    EXPECT(mapping);
    mapped_pages = pages;
    *mapping = 0;
    *last_page() = 1;
    stale_reads = 0;
    crew_run(read);
    mmap_free((void *)mapping, pages);
    return stale_reads;
}

TEST(smp_tlb_of_no_cpu_leads_to_the_old_frame)
{
    EXPECT_EQ(count_stale_reads(2, read_while_frames_move), 0);
}

TEST(smp_tlb_of_no_cpu_keeps_part_of_a_large_range)
{
    EXPECT_EQ(count_stale_reads(MANY_PAGES, read_while_frames_move), 0);
}

TEST(smp_tlb_shootdown_reaches_cpus_that_spin_with_interrupts_off)
{
    EXPECT_EQ(count_stale_reads(2, read_with_interrupts_off), 0);
}

static uint32_t moves;

// A CPU whose only task sleeps is halted, if it has no pages to clear.
static void sleep_while_frames_move(unsigned cpu)
{
    clearing_pause();
    for (uint32_t round = 0; round < ROUNDS; round++) {
        if (*mapping != round % 2)
            __atomic_fetch_add(&stale_reads, 1, __ATOMIC_RELAXED);
        crew_meet();
        if (cpu == 0) {
            task_sleep(NAP_MILLISECONDS);
            reverse_frames();
            __atomic_store_n(&moves, round + 1, __ATOMIC_RELEASE);
        }
        while (__atomic_load_n(&moves, __ATOMIC_ACQUIRE) == round)
            task_sleep(NAP_MILLISECONDS);
    }
    clearing_resume();
}

TEST(smp_tlb_of_a_halted_cpu_is_fresh_when_it_wakes)
{
    moves = 0;
    EXPECT_EQ(count_stale_reads(2, sleep_while_frames_move), 0);
}

static void read_after_the_free(unsigned cpu)
{
    (void)*mapping;
    crew_meet();
    if (cpu == 0)
        mmap_free((void *)mapping, 1);
    crew_meet();
    if (try_read((void *)mapping).count == 0)
        __atomic_fetch_add(&stale_reads, 1, __ATOMIC_RELAXED);
    crew_meet(); // a task's end may map something there
}

TEST(smp_tlb_lets_no_cpu_read_a_freed_page)
{
    mapping = mmap(1, 0);
    EXPECT(mapping);
    stale_reads = 0;
    crew_run(read_after_the_free);
    EXPECT_EQ(stale_reads, 0);
}

static void map_and_free_with_interrupts_off(unsigned cpu)
{
    uint32_t eflags = irq_save();
    crew_meet();
    for (unsigned round = 0; round < ROUNDS; round++) {
        volatile uint32_t *page = mmap(1, 0);
        if (page)
            *page = cpu;
        if (!page || *page != cpu)
            __atomic_fetch_add(&stale_reads, 1, __ATOMIC_RELAXED);
        if (page)
            mmap_free((void *)page, 1);
    }
    irq_restore(eflags);
}

TEST(smp_tlb_shootdowns_from_all_cpus_at_once_do_not_deadlock)
{
    size_t free_pages = settled_free_pages();
    stale_reads = 0;
    crew_run(map_and_free_with_interrupts_off);
    EXPECT_EQ(stale_reads, 0);
    EXPECT_EQ(settled_free_pages(), free_pages);
}
