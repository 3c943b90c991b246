// One-shot and periodic timers. They are static, so that a test that fails leaves none dangling.
#include "drivers/platform/ktimer.h"

#include "kernel/core/bug.h"
#include "tests/harness/test.h"
#include "tests/kernel/smp_crew.h"
#include "tests/kernel/task_support.h"

#define TIMERS              3
#define CALLS               4
#define FAR_AWAY            UINT32_MAX
#define LINGER_MICROSECONDS 5000

static struct ktimer timers[TIMERS];
static struct semaphore done;
static volatile uintptr_t calls;

static void prepare(void)
{
    need_preemption();
    done = (struct semaphore){0};
    calls = 0;
}

static void append_digit(void *digit)
{
    calls = calls * 10 + (uintptr_t)digit;
    semaphore_post(&done);
}

TEST(ktimer_fires_once_in_the_order_of_deadlines_and_never_early)
{
    prepare();
    struct kspinlock no_tick = {0};
    kspin_lock(&no_tick);
    ktimer_start(&timers[1], FAR_AWAY, append_digit, (void *)9);
    ktimer_start(&timers[0], 0, append_digit, (void *)1);
    ktimer_start(&timers[1], 5, append_digit, (void *)2);
    uint64_t start = clock_microseconds();
    ktimer_start(&timers[2], 25, append_digit, (void *)3);
    kspin_unlock(&no_tick);
    for (unsigned i = 0; i < TIMERS; i++)
        EXPECT(semaphore_wait(&done, PATIENCE_MILLISECONDS));
    EXPECT(clock_microseconds() - start >= 25000);
    EXPECT_EQ(calls, 123);
    EXPECT(!ktimer_cancel(&timers[0]) && !ktimer_cancel(&timers[1]) && !ktimer_cancel(&timers[2]));
}

TEST(ktimer_cancel_takes_out_that_timer_alone)
{
    prepare();
    ktimer_start(&timers[0], FAR_AWAY, append_digit, (void *)1);
    ktimer_start(&timers[1], 1, append_digit, (void *)2);
    struct ktimer copy = timers[0];
    EXPECT(!ktimer_cancel(&copy));
    EXPECT(semaphore_wait(&done, PATIENCE_MILLISECONDS) && ktimer_any_armed());
    EXPECT(ktimer_cancel(&timers[0]) && !ktimer_cancel(&timers[0]));
    EXPECT_EQ(calls, 2);
}

static void stop_at_last(void *timer)
{
    if (++calls == CALLS && ktimer_cancel(timer))
        semaphore_post(&done);
}

TEST(ktimer_repeats_until_its_callback_cancels_it)
{
    prepare();
    uint64_t start = clock_microseconds();
    ktimer_start_periodic(&timers[0], 6, stop_at_last, &timers[0]);
    EXPECT(semaphore_wait(&done, PATIENCE_MILLISECONDS));
    EXPECT(clock_microseconds() - start >= CALLS * 6000);
    task_sleep(15);
    EXPECT_EQ(calls, CALLS);
}

static void restart_then_free(void *timer)
{
    if (++calls < CALLS) {
        ktimer_start(timer, 0, restart_then_free, timer);
    } else {
        kfree(timer);
        semaphore_post(&done);
    }
}

TEST(ktimer_may_be_restarted_and_freed_by_its_callback)
{
    prepare();
    struct ktimer *timer = kcalloc(1, sizeof(*timer));
    EXPECT(timer);
    ktimer_start(timer, 0, restart_then_free, timer);
    EXPECT(semaphore_wait(&done, PATIENCE_MILLISECONDS));
    EXPECT_EQ(calls, CALLS);
}

static volatile bool entered, cancelling, left, had_left;

static void linger_and_restart(void *timer)
{
    entered = true;
    comes_true(&cancelling);
    clock_delay(LINGER_MICROSECONDS);
    ktimer_start(timer, FAR_AWAY, linger_and_restart, timer);
    left = true;
}

static void cancel_during_callback(void *timer)
{
    ktimer_start(timer, 0, linger_and_restart, timer);
    cancelling = comes_true(&entered);
    ktimer_cancel(timer);
    had_left = left;
}

TEST(ktimer_cancel_waits_for_a_callback_on_another_cpu_and_undoes_its_restart)
{
    need_several_cpus();
    entered = cancelling = left = had_left = false;
    EXPECT_EQ(task_join(create_pinned(1, cancel_during_callback, &timers[0])), TASK_OK);
    EXPECT(had_left && !ktimer_cancel(&timers[0]));
}

static void start_without_callback(void *timer)
{
    ktimer_start(timer, 1, NULL, NULL);
}

TEST(ktimer_without_a_callback_is_reported_and_not_armed)
{
    EXPECT_TEXT(bug_catch(start_without_callback, &timers[0]).kind, "invalid-argument");
    EXPECT(!ktimer_cancel(&timers[0]));
}
