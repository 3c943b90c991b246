// The soak test's mixed load. Each CPU has a timer handler, and a pinned "foreman" task that keeps
// creating short-lived worker tasks. All of them allocate, resize and free in one table of blocks.
#include "shell/soak/soak.h"

#include <cairn/kernel.h>
#include <cairn/task.h>

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "drivers/platform/tick.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/pools/pools.h"
#include "mm/vm/vm.h"

#define SHARED_SLOTS    256
#define OWN_SLOTS       16
#define MAX_ROUND_STEPS 1000 // in a worker's life, and in one round of a foreman's loop
#define TIMER_HERTZ     500
#define LISTED_FAULTS   16
#define PRIVATE_LIMIT   (256 * KIB)

#define SMALL_SIZE     512
#define MEDIUM_SIZE    (12 * KIB)
#define LARGE_SIZE     (320 * KIB)
#define LARGE_RAM_PART 64

// One in so many.
#define ODDS_OF_MEDIUM  8
#define ODDS_OF_LARGE   128
#define ODDS_OF_UNUSUAL 2
#define ODDS_OF_PAGES   16
#define ODDS_OF_RESIZE  4
#define ODDS_OF_OWN     4
#define ODDS_OF_YIELD   128
#define ODDS_OF_NAP     4  // after a foreman's round; sleeping lets the idle task run
#define ODDS_OF_TRIM    16 // after a foreman's round

struct slot {
    bool claimed;
    unsigned cpu; // that had the block last
    struct soak_block block;
};

// A task or a timer handler.
struct actor {
    uint32_t random;
    bool in_interrupt;
    struct soak_totals unreported;
};

// What must be the same after the load as before.
struct holdings {
    size_t free_pages;
    size_t blocks;
    size_t chunks;
};

static struct slot shared[SHARED_SLOTS];
static struct actor handlers[CPU_MAX];
static task_id foremen[CPU_MAX];
static struct holdings at_start;
static size_t large_size;
static bool running;

static struct spinlock totals_lock = RANKED_SPINLOCK(LOCK_RANK_SOAK);
static struct soak_totals totals;

// Returns a number below `bound`. The generator is a counter, mixed, so any seed will do.
static uint32_t draw(struct actor *actor, uint32_t bound)
{
    ASSERT(bound != 0);
    uint32_t value = actor->random += 0x9E3779B9U;
    value = (value ^ value >> 16) * 0x85EBCA6BU;
    value = (value ^ value >> 13) * 0xC2B2AE35U;
    return (value ^ value >> 16) % bound;
}

static bool one_in(struct actor *actor, uint32_t odds)
{
    return draw(actor, odds) == 0;
}

static size_t draw_size(struct actor *actor)
{
    if (!actor->in_interrupt && one_in(actor, ODDS_OF_LARGE))
        return 1 + draw(actor, large_size);
    return 1 + draw(actor, one_in(actor, ODDS_OF_MEDIUM) ? MEDIUM_SIZE : SMALL_SIZE);
}

// SOAK_PAGES is drawn rarely, since each `mmap_free` causes a TLB shootdown.
static enum soak_kind draw_shared_kind(struct actor *actor)
{
    enum soak_kind kind = (enum soak_kind)draw(actor, SOAK_SHARED_KINDS);
    return one_in(actor, kind == SOAK_PAGES ? ODDS_OF_PAGES : ODDS_OF_UNUSUAL) ? kind : SOAK_PLAIN;
}

// Returns true if the fault is among the first few, which are printed.
static bool count_fault(void)
{
    spin_lock(&totals_lock);
    bool listed = ++totals.faults <= LISTED_FAULTS;
    spin_unlock(&totals_lock);
    return listed;
}

static void require(bool condition, const char *problem)
{
    if (!condition && count_fault())
        kprintf("soak: FAULT: %s\n", problem);
}

static void judge(const struct soak_block *block, const void *address, const char *problem)
{
    if (problem && count_fault())
        kprintf("soak: FAULT: the %s block of %zu bytes at %p %s\n", soak_kind_name(block->kind),
                block->size, address, problem);
}

static void free_block(struct soak_block *block)
{
    const void *address = block->bytes;
    if (address)
        judge(block, address, soak_block_free(block));
}

static void report_work(struct actor *actor)
{
    const struct soak_totals *work = &actor->unreported;
    spin_lock(&totals_lock);
    totals.steps += work->steps;
    totals.interrupt_steps += actor->in_interrupt ? work->steps : 0;
    totals.crossings += work->crossings;
    totals.refusals += work->refusals;
    totals.tasks += work->tasks;
    totals.kinds |= work->kinds;
    totals.task_cpus |= work->task_cpus;
    totals.interrupt_cpus |= work->interrupt_cpus;
    spin_unlock(&totals_lock);
    actor->unreported = (struct soak_totals){0};
}

// Makes a block of `kind` if there is none, and else resizes or frees the one that is there.
static void step(struct actor *actor, struct soak_block *block, enum soak_kind kind)
{
    ASSERT(!actor->in_interrupt || kind < SOAK_SHARED_KINDS);
    struct soak_totals *work = &actor->unreported;
    work->steps++;
    *(actor->in_interrupt ? &work->interrupt_cpus : &work->task_cpus) |= 1U << cpu_index();

    size_t size = draw_size(actor);
    if (!block->bytes) {
        const char *problem = soak_block_make(block, kind, size, draw(actor, UINT32_MAX));
        judge(block, block->bytes, problem);
        work->refusals += !block->bytes;
        work->kinds |= block->bytes ? 1U << kind : 0;
    } else if (one_in(actor, ODDS_OF_RESIZE)) {
        const char *problem = soak_block_resize(block, size);
        judge(block, block->bytes, problem);
    } else {
        free_block(block);
    }
}

static bool try_claim(struct slot *slot)
{
    return !__atomic_exchange_n(&slot->claimed, true, __ATOMIC_ACQUIRE);
}

static void give_up_claim(struct slot *slot)
{
    __atomic_store_n(&slot->claimed, false, __ATOMIC_RELEASE);
}

static bool is_running(void)
{
    return __atomic_load_n(&running, __ATOMIC_ACQUIRE);
}

static void step_shared(struct actor *actor)
{
    struct slot *slot = &shared[draw(actor, SHARED_SLOTS)];
    enum soak_kind kind = draw_shared_kind(actor);
    if (!try_claim(slot))
        return;
    if (is_running()) { // checked with the slot claimed, so no block is made after clean-up
        actor->unreported.crossings += slot->block.bytes && slot->cpu != cpu_index();
        slot->cpu = cpu_index();
        step(actor, &slot->block, kind);
    }
    give_up_claim(slot);
}

static void work_on_tick(void)
{
    ASSERT_IRQS_OFF();
    struct actor *actor = &handlers[cpu_index()];
    step_shared(actor);
    report_work(actor);
}

// `argument` is the seed. Blocks in the private heap are left for the task's exit to release.
static void run_worker(void *argument)
{
    struct actor actor = {.random = (uintptr_t)argument, .unreported.tasks = 1};
    struct soak_block own[OWN_SLOTS] = {0};
    for (uint32_t left = draw(&actor, MAX_ROUND_STEPS); left > 0; left--) {
        if (one_in(&actor, ODDS_OF_OWN)) {
            uint32_t index = draw(&actor, OWN_SLOTS);
            step(&actor, &own[index], index % 2 ? SOAK_PRIVATE : SOAK_OWN_POOL);
        } else {
            step_shared(&actor);
        }
        if (one_in(&actor, ODDS_OF_YIELD))
            task_yield();
    }
    for (size_t i = 0; i < OWN_SLOTS; i++) {
        if (own[i].kind == SOAK_OWN_POOL)
            free_block(&own[i]);
    }
    require(task_heap_check(), "a private heap is damaged");
    report_work(&actor);
}

static void join(task_id task)
{
    require(task == 0 || task_join(task) == TASK_OK, "a task did not end well");
}

static void *draw_seed(struct actor *actor)
{
    return (void *)(uintptr_t)draw(actor, UINT32_MAX);
}

static void run_foreman(void *argument)
{
    static const struct task_options options = {.heap_limit = PRIVATE_LIMIT};
    struct actor actor = {.random = (uintptr_t)argument};
    while (is_running()) {
        task_id worker = task_create_ex("soak worker", run_worker, draw_seed(&actor), &options);
        actor.unreported.refusals += worker == 0;
        for (uint32_t left = draw(&actor, MAX_ROUND_STEPS); left > 0; left--)
            step_shared(&actor);
        join(worker);
        report_work(&actor);
        if (one_in(&actor, ODDS_OF_TRIM))
            kheap_trim();
        if (one_in(&actor, ODDS_OF_NAP * cpu_count()))
            task_sleep(1);
    }
}

static struct holdings count_holdings(void)
{
    struct cairn_stats stats;
    kheap_trim();
    kheap_stats(&stats);
    struct holdings holdings = {.free_pages = vm_free_pages(), .blocks = stats.used_blocks};
    for (pool_owner owner = POOL_OWNER_NONE; (owner = pools_next_owner(owner)) != POOL_OWNER_NONE;)
        holdings.chunks += pools_usage_of(owner).chunks;
    return holdings;
}

void soak_start(uint32_t seed)
{
    ASSERT(!is_running());
    struct actor boss = {.random = seed};
    totals = (struct soak_totals){0};
    at_start = count_holdings();
    large_size =
        (size_t)phys_min(LARGE_SIZE, pages_to_bytes(at_start.free_pages / LARGE_RAM_PART + 1));
    __atomic_store_n(&running, true, __ATOMIC_RELEASE);

    for (unsigned cpu = 0; cpu < cpu_count(); cpu++) {
        struct task_options options = {.pinned = true, .cpu = cpu};
        handlers[cpu] = (struct actor){.random = draw(&boss, UINT32_MAX), .in_interrupt = true};
        foremen[cpu] = task_create_ex("soak foreman", run_foreman, draw_seed(&boss), &options);
        require(foremen[cpu] != 0, "too little memory for a task on each CPU");
    }
    tick_set_handler_on_every_cpu(TIMER_HERTZ, work_on_tick);
}

struct soak_totals soak_totals(void)
{
    spin_lock(&totals_lock);
    struct soak_totals copy = totals;
    spin_unlock(&totals_lock);
    return copy;
}

void soak_check(void)
{
    require(kheap_check(), "the kernel heap is damaged");
    require(vm_check(), "the page allocator or the block table is damaged");
    require(pools_check(), "a pool is damaged");
}

static void require_same(const char *what, size_t before, size_t after)
{
    if (before != after && count_fault())
        kprintf("soak: FAULT: there were %zu %s before and %zu after\n", before, what, after);
}

struct soak_totals soak_finish(void)
{
    ASSERT(is_running());
    __atomic_store_n(&running, false, __ATOMIC_RELEASE);
    tick_clear_handler();
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
        join(foremen[cpu]);
    soak_check();

    // A slot stays claimed only if a fault ended its task. Its block may be half made, so skip it.
    for (struct slot *slot = shared; slot < shared + SHARED_SLOTS; slot++) {
        bool claimed;
        while (!(claimed = try_claim(slot)) && soak_totals().faults == 0)
            x86_pause();
        if (claimed)
            free_block(&slot->block);
        slot->block.bytes = NULL;
        give_up_claim(slot);
    }

    struct holdings at_end = count_holdings();
    require_same("free pages", at_start.free_pages, at_end.free_pages);
    require_same("heap blocks", at_start.blocks, at_end.blocks);
    require_same("pool chunks", at_start.chunks, at_end.chunks);
    soak_check();
    return soak_totals();
}
