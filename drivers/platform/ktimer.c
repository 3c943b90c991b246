// One-shot and periodic timers, whose callbacks the boot CPU's tick runs.
#include "drivers/platform/ktimer.h"

#include "arch/x86/assert.h"
#include "drivers/platform/counter.h"
#include "kernel/core/bug.h"
#include "lib/bits.h"

// The leak search scans this, so an armed timer and its context count as in use.
static struct ktimer_list armed;
static const struct ktimer *running; // whose callback the boot CPU is in
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_TIMERS);

static void lock_timers(void)
{
    spin_lock(&lock);
    if (KASAN_ENABLED)
        ktimer_check_list(&armed);
}

// A bad pointer faults here, where it ends a task, and not under the lock, where it halts all.
static void probe(const struct ktimer *timer)
{
    (void)*(const volatile uintptr_t *)&timer->canary;
}

static uint64_t to_microseconds(uint32_t milliseconds)
{
    return (uint64_t)milliseconds * MICROSECONDS_PER_MILLISECOND;
}

static void arm(struct ktimer *timer)
{
    ASSERT_HELD(&lock);
    struct ktimer *previous = armed.last;
    while (previous && previous->deadline > timer->deadline)
        previous = previous->previous;
    ktimer_list_join(&armed, timer, previous ? previous->next : armed.first);
    ktimer_list_join(&armed, previous, timer);
}

// Returns whether it was armed. The list tells that, since the timer may be a copy or garbage.
static bool disarm(struct ktimer *timer)
{
    ASSERT_HELD(&lock);
    const struct ktimer *other = armed.first;
    while (other && other != timer)
        other = other->next;
    if (!other)
        return false;
    ktimer_list_join(&armed, timer->previous, timer->next);
    timer->next = timer->previous = NULL; // or the leak search would follow them
    return true;
}

static void start(struct ktimer *timer, uint32_t delay, uint32_t period,
                  void (*callback)(void *context), void *context)
{
    if (!callback) {
        bug_report("invalid-argument", "to the start of timer %p: its callback is null",
                   (void *)timer);
        return;
    }
    probe(timer);
    uint64_t deadline = clock_microseconds() + to_microseconds(delay);
    lock_timers();
    disarm(timer);
    *timer = (struct ktimer){
        .deadline = deadline, .period = period, .callback = callback, .context = context};
    if (KASAN_ENABLED)
        ktimer_check_started(timer);
    arm(timer);
    spin_unlock(&lock);
}

void ktimer_start(struct ktimer *timer, uint32_t milliseconds, void (*callback)(void *context),
                  void *context)
{
    start(timer, milliseconds, 0, callback, context);
}

void ktimer_start_periodic(struct ktimer *timer, uint32_t milliseconds,
                           void (*callback)(void *context), void *context)
{
    uint32_t period = max_size(milliseconds, 1);
    start(timer, period, period, callback, context);
}

// It loops because the callback that it waits for may start the timer again.
bool ktimer_cancel(struct ktimer *timer)
{
    bool was_armed = false;
    for (;;) {
        lock_timers();
        was_armed |= disarm(timer);
        // On the boot CPU, a callback that is running is the caller.
        bool must_wait = running == timer && cpu_index() != 0;
        spin_unlock(&lock);
        if (!must_wait)
            return was_armed;
        while (__atomic_load_n(&running, __ATOMIC_RELAXED) == timer)
            x86_pause();
    }
}

static void arm_for_next_period(struct ktimer *timer, uint64_t now)
{
    uint64_t period = to_microseconds(timer->period);
    timer->deadline += ((now - timer->deadline) / period + 1) * period;
    arm(timer);
}

// The timer is not touched after its callback, which may have freed it.
static void expire(struct ktimer *timer, uint64_t now)
{
    void (*callback)(void *context) = timer->callback;
    void *context = timer->context;
    disarm(timer);
    if (timer->period != 0)
        arm_for_next_period(timer, now);

    __atomic_store_n(&running, timer, __ATOMIC_RELAXED);
    spin_unlock(&lock);
    callback(context);
    lock_timers();
    __atomic_store_n(&running, NULL, __ATOMIC_RELAXED);
}

// A timer that a callback starts is due at `now` or later, so the loop ends.
uint64_t ktimer_run_due(uint64_t now)
{
    ASSERT(cpu_index() == 0);
    lock_timers();
    while (armed.first && armed.first->deadline < now)
        expire(armed.first, now);
    uint64_t next = armed.first ? armed.first->deadline : UINT64_MAX;
    spin_unlock(&lock);
    return next;
}

bool ktimer_any_armed(void)
{
    lock_timers();
    bool any = armed.first != NULL;
    spin_unlock(&lock);
    return any;
}
