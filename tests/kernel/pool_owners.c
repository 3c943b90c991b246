// Who owns a chunk, what a task's end does to it, and many owners at once.
#include <cairn/task.h>

#include "arch/x86/percpu.h"
#include "drivers/platform/tick.h"
#include "kernel/pools/pools.h"
#include "lib/bits.h"
#include "tests/kernel/support.h"

#define TICK_HERTZ     2000
#define WORKERS        4
#define WORKER_ROUNDS  3000
#define HANDLER_ROUNDS 20 // at least
#define MOST_WORDS     32

static void *volatile from_handler;

// Blocks change hands here. Each word of one holds the number of its words.
static uint32_t *slots[16];
static uint32_t errors;
static uint32_t handler_rounds;

static void take_three_and_end(void *blocks)
{
    for (size_t i = 0; i < 3; i++)
        getmem(64, (void **)blocks + i);
}

TEST(pool_chunks_of_an_ended_task_are_reclaimed_and_no_others)
{
    void *mine;
    void *theirs[3] = {0};
    EXPECT_EQ(getmem(64, &mine), POOL_OK);
    task_id task = task_create("forgetful", take_three_and_end, theirs);
    EXPECT_EQ(task_join(task), TASK_OK);
    EXPECT_EQ(pools_usage_of(task).chunks, 0);
    for (size_t i = 0; i < ARRAY_SIZE(theirs); i++)
        EXPECT_EQ(freemem(theirs[i]), POOL_ALREADY_FREE);
    EXPECT_EQ(freemem(mine), POOL_OK);
    EXPECT(pools_check());
}

static void take_one_in_handler(void)
{
    void *block;
    if (!from_handler && getmem(1, &block) == POOL_OK)
        from_handler = block;
}

static void wait_for_handler(void *unused)
{
    (void)unused;
    tick_set_handler(TICK_HERTZ, take_one_in_handler);
    while (!from_handler)
        continue;
    tick_clear_handler();
}

TEST(pool_chunk_taken_in_a_handler_outlives_the_interrupted_task)
{
    if (!tick_name())
        test_skip("no timer ticks");
    from_handler = NULL;
    struct task_options on_boot_cpu = {.pinned = true};
    EXPECT_EQ(task_join(task_create_ex("interrupted", wait_for_handler, NULL, &on_boot_cpu)),
              TASK_OK);
    EXPECT_EQ(((struct chunk *)from_handler)[-1].c_owner, POOL_OWNER_KERNEL);
    EXPECT_EQ(freemem(from_handler), POOL_OK);
}

static void count_error(void)
{
    __atomic_fetch_add(&errors, 1, __ATOMIC_RELAXED);
}

static void exchange(size_t slot, void *block)
{
    uint32_t *old = __atomic_exchange_n(&slots[slot % ARRAY_SIZE(slots)], block, __ATOMIC_ACQ_REL);
    if (!old)
        return;
    if (old[0] > MOST_WORDS || memcmp(old, old + 1, (old[0] - 1) * sizeof(*old)) != 0)
        count_error();
    if (freemem(old) != POOL_OK)
        count_error();
}

static void trade(uint32_t round)
{
    uint32_t words = 1 + round * 7 % MOST_WORDS;
    void *block;
    if (getmem(words * sizeof(words), &block) != POOL_OK) {
        count_error();
        return;
    }
    for (size_t i = 0; i < words; i++)
        ((uint32_t *)block)[i] = words;
    exchange(round, block);
}

static void trade_in_handler(void)
{
    trade(__atomic_fetch_add(&handler_rounds, 1, __ATOMIC_RELAXED));
}

static bool handlers_have_joined_in(void)
{
    return !tick_name() || __atomic_load_n(&handler_rounds, __ATOMIC_RELAXED) >= HANDLER_ROUNDS;
}

static void empty_slots(void)
{
    for (size_t i = 0; i < ARRAY_SIZE(slots); i++)
        exchange(i, NULL);
}

// A worker may not end while a block of its own is in a slot or in another's hands.
static void trade_in_task(void *unused)
{
    (void)unused;
    for (uint32_t round = 0; round < WORKER_ROUNDS || !handlers_have_joined_in(); round++)
        trade(round);
    while (pools_usage_of(task_current()).chunks != 0) {
        empty_slots();
        task_yield();
    }
}

TEST(pool_blocks_pass_between_tasks_and_handlers_on_every_cpu)
{
    size_t kernel_chunks = pools_usage_of(POOL_OWNER_KERNEL).chunks;
    task_id workers[WORKERS];
    errors = handler_rounds = 0;
    tick_set_handler_on_every_cpu(TICK_HERTZ, trade_in_handler);
    for (unsigned i = 0; i < WORKERS; i++) {
        struct task_options options = {.pinned = true, .cpu = i % cpu_count()};
        workers[i] = task_create_ex("trader", trade_in_task, NULL, &options);
    }
    for (unsigned i = 0; i < WORKERS; i++)
        if (task_join(workers[i]) != TASK_OK)
            count_error();
    tick_clear_handler();
    empty_slots();

    EXPECT_EQ(errors, 0);
    EXPECT_EQ(pools_usage_of(POOL_OWNER_KERNEL).chunks, kernel_chunks);
    EXPECT(pools_check());
}
