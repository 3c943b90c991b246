// Which task runs when, and where.
#include "arch/x86/percpu.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/tick.h"
#include "tests/kernel/support.h"
#include "tests/kernel/task_support.h"

#define PATIENCE_MICROSECONDS 60000000U
#define RALLY                 4
#define MARK                  0x5EEDFACEU

struct rally {
    volatile unsigned strokes;
    uint64_t deadline;
};

// Spins for the other's stroke, so on one CPU only preemption can keep the rally going.
static void play(struct rally *rally, unsigned side)
{
    while (rally->strokes < RALLY && clock_microseconds() < rally->deadline) {
        if (rally->strokes % 2 == side && rally->strokes < RALLY)
            rally->strokes++;
    }
}

static void play_even(void *rally)
{
    play(rally, 0);
}

static void play_odd(void *rally)
{
    play(rally, 1);
}

static unsigned rally_on(unsigned cpu)
{
    struct rally rally = {.deadline = clock_microseconds() + PATIENCE_MICROSECONDS};
    task_id even = create_pinned(cpu, play_even, &rally);
    task_id odd = create_pinned(cpu, play_odd, &rally);
    task_join(even);
    task_join(odd);
    return rally.strokes;
}

TEST(task_that_never_yields_is_preempted_on_every_cpu)
{
    need_preemption();
    for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
        EXPECT_EQ(rally_on(cpu), RALLY);
}

static volatile unsigned ticks;

static void count_tick(void)
{
    ticks++;
}

TEST(task_preemption_shares_the_tick_with_a_handler)
{
    need_preemption();
    ticks = 0;
    tick_set_handler(2000, count_tick);
    unsigned strokes = rally_on(0);
    tick_clear_handler();
    EXPECT_EQ(strokes, RALLY);
    EXPECT(ticks > 0);
}

static void set_flag(void *flag)
{
    *(volatile bool *)flag = true;
}

TEST(task_yield_lets_a_ready_task_run)
{
    // A tick may take the CPU from that task at once, but not every time.
    unsigned ran = 0;
    for (unsigned i = 0; i < 20; i++) {
        volatile bool flag = false;
        task_id id = create_pinned(cpu_index(), set_flag, (void *)&flag);
        task_yield();
        ran += flag;
        EXPECT_EQ(task_join(id), TASK_OK);
    }
    EXPECT(ran > 10);
}

struct nap {
    uint32_t milliseconds;
    uint64_t microseconds_taken;
};

static void take_nap(void *argument)
{
    struct nap *nap = argument;
    uint64_t start = clock_microseconds();
    task_sleep(nap->milliseconds);
    nap->microseconds_taken = clock_microseconds() - start;
}

TEST(task_sleep_lasts_at_least_as_long_as_asked)
{
    static struct nap naps[] = {{45, 0}, {0, 0}, {25, 0}, {1, 0}, {25, 0}};
    task_id ids[ARRAY_SIZE(naps)];
    for (size_t i = 0; i < ARRAY_SIZE(naps); i++)
        ids[i] = task_create("nap", take_nap, &naps[i]);
    for (size_t i = 0; i < ARRAY_SIZE(naps); i++) {
        EXPECT_EQ(task_join(ids[i]), TASK_OK);
        EXPECT(naps[i].microseconds_taken >= naps[i].milliseconds * 1000ULL);
    }
}

static void note_cpus(void *seen)
{
    for (unsigned i = 0; i < 50; i++) {
        *(cpu_set *)seen |= 1U << cpu_index();
        if (i % 25 == 0)
            task_sleep(1);
        task_yield();
    }
}

TEST(task_that_is_pinned_stays_on_its_cpu)
{
    cpu_set seen[CPU_MAX] = {0};
    task_id ids[CPU_MAX];
    unsigned cpus = cpu_count();
    for (unsigned cpu = 0; cpu < cpus; cpu++)
        ids[cpu] = create_pinned(cpu, note_cpus, &seen[cpu]);
    for (unsigned cpu = 0; cpu < cpus; cpu++)
        task_join(ids[cpu]);
    for (unsigned cpu = 0; cpu < cpus; cpu++)
        EXPECT_EQ(seen[cpu], 1U << cpu);
}

static void spin_until_all_cpus_are_seen(void *seen)
{
    uint64_t deadline = clock_microseconds() + PATIENCE_MICROSECONDS;
    cpu_set all = (cpu_set)((1ULL << cpu_count()) - 1);
    while (__atomic_or_fetch((cpu_set *)seen, 1U << cpu_index(), __ATOMIC_RELAXED) != all &&
           clock_microseconds() < deadline)
        x86_pause(); // or a CPU that takes turns with this one may never get the clock's lock
}

TEST(task_load_spreads_over_every_cpu)
{
    cpu_set seen = 0;
    task_id ids[CPU_MAX];
    unsigned cpus = cpu_count();
    for (unsigned i = 0; i < cpus; i++)
        ids[i] = task_create("spin", spin_until_all_cpus_are_seen, &seen);
    for (unsigned i = 0; i < cpus; i++)
        task_join(ids[i]);
    EXPECT_EQ(seen, (1ULL << cpus) - 1);
}

static void sleep_with_a_mark(void *flag)
{
    volatile uint32_t mark = MARK;
    wait_for_flag(flag);
    (void)mark;
}

// It reads whole stacks, red zones and all.
__attribute__((no_sanitize_address)) static void find_mark(const struct task_info *task,
                                                           void *holder)
{
    if (task->id <= task_current())
        return;
    const uint32_t *end = (const uint32_t *)(task->stack_base + task->stack_size);
    for (const uint32_t *word = (const uint32_t *)task->stack_pointer; word < end; word++) {
        if (*word == MARK)
            *(task_id *)holder = task->id;
    }
}

TEST(task_visit_reaches_the_locals_of_a_sleeping_task)
{
    volatile bool go = false;
    task_id holder = 0;
    task_id id = task_create("test", sleep_with_a_mark, (void *)&go);
    bool slept = reaches_state(id, TASK_STATE_SLEEPING);
    task_visit(find_mark, &holder);
    go = true;
    EXPECT(task_join(id) == TASK_OK && slept);
    EXPECT_EQ(holder, id);
}
