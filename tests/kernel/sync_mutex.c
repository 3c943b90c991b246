// Mutexes and the drivers' spinlock, and the reports of their misuse.
#include <cairn/driver.h>

#include "kernel/core/bug.h"
#include "kernel/sched/mutex.h"
#include "tests/harness/test.h"
#include "tests/kernel/task_support.h"

#define WORKERS 3
#define ROUNDS  50

static struct kmutex first, second;
static volatile unsigned counter;
static struct caught_bugs caught;

static void lock(void *mutex)
{
    kmutex_lock(mutex);
}

static void unlock(void *mutex)
{
    kmutex_unlock(mutex);
}

static void count_once(void *mutex)
{
    kmutex_lock(mutex);
    unsigned before = counter;
    task_yield();
    counter = before + 1;
    kmutex_unlock(mutex);
}

static void count_often(void *mutex)
{
    for (unsigned i = 0; i < ROUNDS; i++)
        count_once(mutex);
}

TEST(mutex_keeps_others_out_while_its_holder_waits)
{
    counter = 0;
    task_id ids[WORKERS];
    for (unsigned i = 0; i < WORKERS; i++)
        ids[i] = task_create("test", count_often, &first);
    for (unsigned i = 0; i < WORKERS; i++)
        EXPECT_EQ(task_join(ids[i]), TASK_OK);
    EXPECT_EQ(counter, WORKERS * ROUNDS);
}

static void try_to_unlock(void *mutex)
{
    caught = bug_catch(unlock, mutex);
}

TEST(mutex_relock_and_unlock_by_another_are_reported_and_change_nothing)
{
    kmutex_lock(&first);
    EXPECT_TEXT(bug_catch(lock, &first).kind, "deadlock");
    EXPECT_EQ(run_task(try_to_unlock, &first), TASK_OK);
    EXPECT_TEXT(caught.kind, "bad-unlock");
    EXPECT_EQ(bug_catch(unlock, &first).count, 0);
    EXPECT_TEXT(bug_catch(unlock, &first).kind, "bad-unlock");
}

static void lock_second_then_first(void *argument)
{
    (void)argument;
    kmutex_lock(&second);
    count_once(&first);
    kmutex_unlock(&second);
}

TEST(mutex_deadlock_of_two_tasks_is_reported)
{
    kmutex_lock(&first);
    task_id other = task_create("test", lock_second_then_first, NULL);
    EXPECT(reaches_state(other, TASK_STATE_WAITING));
    EXPECT_TEXT(bug_catch(lock, &second).kind, "deadlock");
    kmutex_unlock(&first);
    EXPECT_EQ(task_join(other), TASK_OK);
}

static void abandon(void *argument)
{
    (void)argument;
    kmutex_unlock_abandoned("test");
}

TEST(mutex_that_is_abandoned_goes_to_its_waiter_or_becomes_free)
{
    counter = 0;
    kmutex_lock(&first);
    kmutex_lock(&second);
    task_id waiter = task_create("test", count_once, &first);
    EXPECT(reaches_state(waiter, TASK_STATE_WAITING));
    EXPECT_TEXT(bug_catch(abandon, NULL).kind, "abandoned-mutex");
    EXPECT_EQ(task_join(waiter), TASK_OK);
    EXPECT_EQ(bug_catch(count_once, &second).count, 0);
    EXPECT_EQ(counter, 2);
    EXPECT_EQ(bug_catch(abandon, NULL).count, 0);
}

TEST(mutex_wait_that_is_interrupted_ends_its_task)
{
    counter = 0;
    kmutex_lock(&first);
    task_id waiter = task_create("test", count_once, &first);
    EXPECT(reaches_state(waiter, TASK_STATE_WAITING));
    interrupt_task(waiter);
    EXPECT_EQ(task_join(waiter), TASK_OK);
    kmutex_unlock(&first);
    EXPECT(counter == 0 && first.owner == 0);
}

static void lock_under_spinlock(void *spinlock)
{
    kspin_lock(spinlock);
    kmutex_lock(&first);
    kmutex_unlock(&first);
    kspin_unlock(spinlock);
}

static void unlock_spinlock(void *spinlock)
{
    kspin_unlock(spinlock);
}

TEST(mutex_under_a_spinlock_and_a_stray_spin_unlock_are_reported)
{
    struct kspinlock spinlock = {0};
    caught = bug_catch(lock_under_spinlock, &spinlock);
    EXPECT_TEXT(caught.kind, "wait-in-atomic-context");
    EXPECT_EQ(caught.count, 1);
    EXPECT_TEXT(bug_catch(unlock_spinlock, &spinlock).kind, "bad-unlock");
    EXPECT_EQ(task_yield(), TASK_OK); // IRQs are still on
}
