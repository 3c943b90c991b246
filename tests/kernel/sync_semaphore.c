// Semaphores, and the scheduler's wait under them.
#include <cairn/driver.h>

#include "arch/x86/irqflags.h"
#include "arch/x86/percpu.h"
#include "kernel/core/bug.h"
#include "tests/harness/test.h"
#include "tests/kernel/task_support.h"

#define WAITERS 3
#define RALLIES 300
#define TRIES   9

static struct semaphore ping, pong;
static volatile unsigned served;

static void reset(void)
{
    ping = pong = (struct semaphore){0};
    served = 0;
}

TEST(semaphore_counts_posts_and_a_time_out_of_0_polls)
{
    reset();
    EXPECT(!semaphore_wait(&ping, 0));
    semaphore_post(&ping);
    semaphore_post(&ping);
    EXPECT(semaphore_wait(&ping, 0) && semaphore_wait(&ping, SEMAPHORE_FOREVER));
    EXPECT(!semaphore_wait(&ping, 0));
}

TEST(semaphore_times_out_no_sooner_than_asked_and_keeps_a_later_post)
{
    reset();
    uint64_t start = clock_microseconds();
    EXPECT(!semaphore_wait(&ping, 15));
    EXPECT(clock_microseconds() - start >= 15000);
    semaphore_post(&ping);
    EXPECT(semaphore_wait(&ping, 0));
}

static void take_a_turn(void *turn)
{
    if (semaphore_wait(&ping, SEMAPHORE_FOREVER))
        *(unsigned *)turn = ++served;
    semaphore_post(&pong);
}

TEST(semaphore_serves_its_waiters_in_order_and_lets_none_overtake)
{
    reset();
    static unsigned turns[WAITERS];
    task_id ids[WAITERS];
    for (unsigned i = 0; i < WAITERS; i++) {
        ids[i] = task_create("test", take_a_turn, &turns[i]);
        EXPECT(reaches_state(ids[i], TASK_STATE_WAITING));
    }
    for (unsigned i = 0; i < WAITERS; i++) {
        semaphore_post(&ping);
        EXPECT(!semaphore_wait(&ping, 0));
        EXPECT(semaphore_wait(&pong, PATIENCE_MILLISECONDS));
        EXPECT_EQ(turns[i], i + 1);
        EXPECT_EQ(task_join(ids[i]), TASK_OK);
    }
}

static void return_each_ping(void *argument)
{
    (void)argument;
    for (; served < RALLIES && semaphore_wait(&ping, PATIENCE_MILLISECONDS); served++)
        semaphore_post(&pong);
}

TEST(semaphore_loses_no_wake_up_between_cpus)
{
    reset();
    task_id partner = create_pinned(cpu_count() - 1, return_each_ping, NULL);
    for (unsigned i = 0; i < RALLIES; i++) {
        semaphore_post(&ping);
        EXPECT(semaphore_wait(&pong, PATIENCE_MILLISECONDS));
    }
    EXPECT_EQ(task_join(partner), TASK_OK);
    EXPECT(ping.count == 0 && pong.count == 0);
}

static void count_a_ping(void *argument)
{
    (void)argument;
    served = semaphore_wait(&ping, PATIENCE_MILLISECONDS);
}

static void note_what_was_served(void *seen)
{
    *(unsigned *)seen = served;
}

static bool waiter_runs_before_an_older_ready_task(void)
{
    reset();
    task_id waiter = create_pinned(0, count_a_ping, NULL);
    EXPECT(reaches_state(waiter, TASK_STATE_WAITING));
    unsigned seen = 0;
    uint32_t eflags = irq_save(); // which makes the post a handler's
    task_id rival = create_pinned(0, note_what_was_served, &seen);
    semaphore_post(&ping);
    irq_restore(eflags);
    EXPECT(task_join(rival) == TASK_OK && task_join(waiter) == TASK_OK);
    return seen;
}

// A tick may preempt the waiter just as it wakes, so it gets several tries.
TEST(semaphore_posted_by_a_handler_puts_its_waiter_ahead_of_ready_tasks)
{
    unsigned wins = 0;
    for (unsigned i = 0; i < TRIES; i++)
        wins += waiter_runs_before_an_older_ready_task();
    EXPECT(wins > TRIES / 2);
}

static void wait_under_spinlock(void *milliseconds)
{
    struct kspinlock lock = {0};
    kspin_lock(&lock);
    served = semaphore_wait(&ping, (uintptr_t)milliseconds);
    kspin_unlock(&lock);
}

TEST(semaphore_wait_under_a_spinlock_is_reported_and_only_polls)
{
    reset();
    EXPECT_EQ(bug_catch(wait_under_spinlock, (void *)0).count, 0);
    EXPECT_TEXT(bug_catch(wait_under_spinlock, (void *)SEMAPHORE_FOREVER).kind,
                "wait-in-atomic-context");
    EXPECT(!served);
    semaphore_post(&ping);
    EXPECT_TEXT(bug_catch(wait_under_spinlock, (void *)1).kind, "wait-in-atomic-context");
    EXPECT(served);
}

static void wait_then_sleep_for_ever(void *argument)
{
    (void)argument;
    served = !semaphore_wait(&ping, SEMAPHORE_FOREVER);
    task_sleep(UINT32_MAX);
}

TEST(semaphore_wait_and_sleep_end_when_the_task_is_interrupted)
{
    reset();
    task_id id = task_create("test", wait_then_sleep_for_ever, NULL);
    interrupt_task(id); // before its wait, or during it
    EXPECT(reaches_state(id, TASK_STATE_SLEEPING));
    interrupt_task(id);
    EXPECT_EQ(task_join(id), TASK_OK);
    EXPECT(served);
}
