// The kernel's caches over one heap: CPUs resize and free each other's blocks, and drain each
// other's caches.
#include <stdlib.h>
#include <string.h>

#include "arch/x86/spinlock.h"
#include "kernel/kmalloc/percpu_cache.h"
#include "lib/bits.h"
#include "mm/vm/vm.h"
#include "tests/harness/test.h"
#include "tests/threads/machine.h"

#define ROUNDS       20000
#define DRAIN_PERIOD 2000
#define MAILBOXES    512
#define SMALL_SIZE   256
#define LARGE_SIZE   (20 * KIB)
#define LARGE_PERIOD 16
#define RAM_PAGES    (16 * MIB / PAGE_SIZE)

struct letter {
    size_t size;
    uint8_t text[]; // each byte is the size's lowest
};

static struct spinlock lock;
static struct letter *mailboxes[MAILBOXES];
static unsigned failures;

size_t vm_free_pages(void)
{
    return RAM_PAGES;
}

static void *map_pages(size_t pages, uint32_t flags, void *context)
{
    (void)context;
    void *base = aligned_alloc(PAGE_SIZE, pages * PAGE_SIZE);
    return base && (flags & MALLOC_FLAGS_CLEAR) ? memset(base, 0, pages * PAGE_SIZE) : base;
}

static void free_pages(void *base, size_t pages, void *context)
{
    (void)pages;
    (void)context;
    free(base);
}

static void lock_heap(void *context)
{
    spin_lock(context);
}

static void unlock_heap(void *context)
{
    spin_unlock(context);
}

// A null letter allocates, and size 0 frees.
static struct letter *resize(struct letter *letter, size_t size)
{
    if (letter && letter->text[letter->size - sizeof(*letter) - 1] != (uint8_t)letter->size)
        __atomic_fetch_add(&failures, 1, __ATOMIC_RELAXED);
    uint32_t eflags = irq_save();
    struct cairn_cache *cache = percpu_cache_of(cpu_index());
    if (size == 0)
        cairn_cache_free(cache, letter);
    letter = size == 0 ? NULL : cairn_cache_realloc(cache, letter, size);
    irq_restore(eflags);
    if (letter) {
        letter->size = size;
        memset(letter->text, (uint8_t)size, size - sizeof(*letter));
    } else if (size != 0) {
        __atomic_fetch_add(&failures, 1, __ATOMIC_RELAXED);
    }
    return letter;
}

static size_t random_below(unsigned *seed, size_t bound)
{
    return (size_t)rand_r(seed) % bound;
}

static void swap_letters(unsigned cpu)
{
    unsigned seed = cpu;
    struct letter *letter = NULL;
    for (unsigned round = 1; round <= ROUNDS; round++) {
        size_t most = random_below(&seed, LARGE_PERIOD) == 0 ? LARGE_SIZE : SMALL_SIZE;
        if (random_below(&seed, 2) == 0)
            letter = resize(letter, 0);
        letter = resize(letter, sizeof(*letter) + 1 + random_below(&seed, most));
        letter = __atomic_exchange_n(&mailboxes[random_below(&seed, MAILBOXES)], letter,
                                     __ATOMIC_ACQ_REL);
        if (round % DRAIN_PERIOD == 0)
            percpu_caches_drain();
    }
    resize(letter, 0);
}

static void empty_mailboxes(unsigned cpu)
{
    for (size_t i = cpu; i < MAILBOXES; i += MACHINE_CPUS)
        mailboxes[i] = resize(mailboxes[i], 0);
}

// With IRQs off, each CPU must serve the others' requests as it waits.
static void drain_with_interrupts_off(unsigned cpu)
{
    (void)cpu;
    uint32_t eflags = irq_save();
    percpu_caches_drain();
    irq_restore(eflags);
}

TEST(caches_trade_blocks_and_lose_none)
{
    struct cairn_heap *heap = cairn_heap_create(&(struct cairn_config){
        .mmap = map_pages,
        .mmap_free = free_pages,
        .lock = lock_heap,
        .unlock = unlock_heap,
        .context = &lock,
    });
    EXPECT(heap);
    for (unsigned cpu = 0; cpu < MACHINE_CPUS; cpu++)
        EXPECT(percpu_cache_add(heap, cpu, MACHINE_CPUS));

    machine_run(swap_letters);
    machine_run(empty_mailboxes);
    machine_run(drain_with_interrupts_off);

    cairn_heap_trim(heap);
    struct cairn_stats stats;
    cairn_heap_stats(heap, &stats);
    EXPECT(cairn_heap_check(heap));
    EXPECT_EQ(failures + stats.faults, 0);
    EXPECT_EQ(stats.used_blocks, 0);
    EXPECT_EQ(stats.slabs, 0);
    cairn_heap_destroy(heap);
}
