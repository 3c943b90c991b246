// Round-robin scheduling from a run queue that all CPUs share, and the tasks that wait.
#include "kernel/sched/scheduler.h"

#include "arch/x86/assert.h"
#include "arch/x86/page.h"
#include "arch/x86/spinlock.h"
#include "arch/x86/switch.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/tick.h"
#include "kernel/sched/group.h"
#include "kernel/sched/kasan.h"

// The time slice. It is well under the slowest tick's period, so that each such tick ends one in
// spite of jitter.
#define SLICE_MICROSECONDS (MICROSECONDS_PER_SECOND / TICK_MIN_HERTZ / 2)
// After so many urgent tasks a CPU runs an ordinary one, which a busy device could else starve.
#define MOST_URGENT_IN_A_ROW 16U

struct queue {
    struct task *first;
    struct task *last;
};

struct cpu {
    struct task idle;
    bool is_awaited; // tasks wait for its next interrupt, with this structure as their channel
    unsigned urgent_in_a_row;
    uint64_t slice_end;
};

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_SCHEDULER);
static struct task first_task;
static struct task *running[CPU_MAX] = {&first_task};
static struct cpu cpus[CPU_MAX];
static cpu_set idle_cpus; // idle, and not yet sent an IPI
static struct queue ready;
static struct queue urgent;    // ready too, and ahead of those
static struct queue waiters;   // on any channel, in the order in which they came
static struct task *first_due; // the waits that have a deadline, soonest first
static bool (*volatile idle_work)(void);

// An ended task cannot free the stack that it runs on. It leaves itself here, and the next task on
// that CPU calls `release` as it unlocks the scheduler.
static struct zombie {
    struct task *task;
    void (*release)(struct task *task);
} zombie;

static void append(struct queue *queue, struct task *task)
{
    ASSERT_HELD(&lock);
    ASSERT(!queue->first == !queue->last);
    task->next = NULL;
    __atomic_store_n(queue->last ? &queue->last->next : &queue->first, task, __ATOMIC_RELAXED);
    queue->last = task;
}

static void take_out(struct queue *queue, const struct task *task)
{
    ASSERT_HELD(&lock);
    struct task *previous = NULL;
    for (struct task *other = queue->first; other != task; other = other->next)
        previous = other;
    struct task **link = previous ? &previous->next : &queue->first;
    ASSERT(*link);
    __atomic_store_n(link, task->next, __ATOMIC_RELAXED);
    if (queue->last == task)
        queue->last = previous;
}

// Without the lock, the answer is a hint.
static bool is_empty(const struct queue *queue)
{
    return !__atomic_load_n(&queue->first, __ATOMIC_RELAXED);
}

// Not instrumented, since the sanitizer calls it for every block.
__attribute__((no_sanitize_address)) struct task *scheduler_current(void)
{
    uint32_t eflags = irq_save();
    struct task *task = running[cpu_index()] ? running[cpu_index()] : scheduler_idle_task();
    irq_restore(eflags);
    return task;
}

struct task *scheduler_idle_task(void)
{
    return &cpus[cpu_index()].idle;
}

static bool is_idle(const struct task *task)
{
    return task == scheduler_idle_task();
}

bool scheduler_may_wait(void)
{
    const struct task *self = scheduler_current();
    return irqs_enabled() && self->info.id != 0 && !is_idle(self);
}

bool scheduler_is_locked(void)
{
    return spin_is_held(&lock);
}

uint32_t scheduler_lock(void)
{
    // The task that releases the lock may be another, so each keeps its own flags.
    uint32_t eflags = irq_save();
    spin_lock(&lock);
    return eflags;
}

void scheduler_unlock(uint32_t eflags)
{
    ASSERT_HELD(&lock);
    struct zombie ended = zombie;
    zombie.release = NULL;
    spin_unlock(&lock);
    if (ended.release)
        ended.release(ended.task);
    irq_restore(eflags);
}

void scheduler_prepare(struct task *task, void (*start)(void))
{
    ASSERT(task->info.stack_base % PAGE_SIZE == 0 && task->info.stack_size != 0);
    if (KASAN_ENABLED)
        kasan_clear_stack(task->info.stack_base, task->info.stack_size);
    task->info.stack_pointer = context_create(task->info.stack_base + task->info.stack_size, start);
}

static bool may_run_on(const struct task *task, unsigned cpu)
{
    return !task->info.pinned || task->info.cpu == cpu;
}

// Returns false if no idle CPU may run the task.
static bool wake_a_cpu_for(const struct task *task)
{
    cpu_set candidates = task->info.pinned ? idle_cpus & 1U << task->info.cpu : idle_cpus;
    if (candidates == 0)
        return false;
    unsigned cpu = cpu_index();
    if (!(candidates & 1U << cpu)) {
        cpu = (unsigned)__builtin_ctz(candidates);
        ipi_wake(cpu);
    }
    idle_cpus &= ~(1U << cpu);
    return true;
}

static void enqueue(struct queue *queue, struct task *task)
{
    ASSERT(task->info.state != TASK_STATE_ENDED && !is_idle(task));
    ASSERT(task->wait.result != WAIT_PENDING);
    task->info.state = TASK_STATE_READY;
    append(queue, task);
}

void scheduler_make_ready(struct task *task)
{
    enqueue(&ready, task);
    wake_a_cpu_for(task);
}

// A busy CPU takes the task up at the end of an interrupt, in `scheduler_preempt`.
static void make_urgent(struct task *task)
{
    enqueue(&urgent, task);
    if (!wake_a_cpu_for(task) && !may_run_on(task, cpu_index()))
        ipi_wake(task->info.cpu);
}

static struct task *first_for_this_cpu(const struct queue *queue)
{
    struct task *task = queue->first;
    while (task && !may_run_on(task, cpu_index()))
        task = task->next;
    return task;
}

// Returns null if no ready task may run on this CPU.
static struct task *take_ready(void)
{
    struct cpu *cpu = &cpus[cpu_index()];
    struct task *ordinary = first_for_this_cpu(&ready);
    struct task *pressing = first_for_this_cpu(&urgent);
    if (pressing && (!ordinary || cpu->urgent_in_a_row < MOST_URGENT_IN_A_ROW)) {
        cpu->urgent_in_a_row = ordinary ? cpu->urgent_in_a_row + 1 : 0;
        take_out(&urgent, pressing);
        return pressing;
    }
    cpu->urgent_in_a_row = 0;
    if (ordinary)
        take_out(&ready, ordinary);
    return ordinary;
}

// Returns when the caller's task is switched to again, which may be on another CPU.
static void switch_to(struct task *next)
{
    ASSERT_HELD(&lock);
    ASSERT(next != scheduler_current() && next->info.state == TASK_STATE_READY);
    ASSERT(may_run_on(next, cpu_index()));
    unsigned cpu = cpu_index();
    struct task *self = scheduler_current();
    running[cpu] = next;
    idle_cpus &= ~(1U << cpu);
    next->info.state = TASK_STATE_RUNNING;
    next->info.cpu = cpu;
    context_switch(&self->info.stack_pointer, next->info.stack_pointer);
}

// Runs other tasks until the caller is made ready.
static void block(enum task_state state)
{
    ASSERT_HELD(&lock);
    ASSERT(!is_idle(scheduler_current()));
    scheduler_current()->info.state = state;
    struct task *next = take_ready();
    switch_to(next ? next : scheduler_idle_task());
}

void scheduler_leave(void (*release)(struct task *task))
{
    ASSERT_HELD(&lock);
    ASSERT(!zombie.release);
    zombie = (struct zombie){scheduler_current(), release};
    block(TASK_STATE_ENDED);
    __builtin_unreachable();
}

static void switch_if_any_ready(void)
{
    struct task *next = take_ready();
    if (next) {
        scheduler_make_ready(scheduler_current());
        switch_to(next);
    }
}

KASAN_WIPES_STACK_BEFORE(task_yield);
enum task_result task_yield(void)
{
    if (!scheduler_may_wait())
        return TASK_CANNOT_WAIT;
    uint32_t eflags = scheduler_lock();
    switch_if_any_ready();
    scheduler_unlock(eflags);
    group_exit_if_killed();
    return TASK_OK;
}

uint64_t scheduler_deadline(uint32_t milliseconds)
{
    return clock_microseconds() + (uint64_t)milliseconds * MICROSECONDS_PER_MILLISECOND;
}

static void add_deadline(struct task *task)
{
    struct task **link = &first_due;
    while (*link && (*link)->wait.deadline <= task->wait.deadline)
        link = &(*link)->wait.next_due;
    task->wait.next_due = *link;
    __atomic_store_n(link, task, __ATOMIC_RELAXED);
}

static void remove_deadline(const struct task *task)
{
    struct task **link = &first_due;
    while (*link != task)
        link = &(*link)->wait.next_due;
    __atomic_store_n(link, task->wait.next_due, __ATOMIC_RELAXED);
}

enum wait_result scheduler_wait(const void *channel, uint64_t deadline)
{
    ASSERT_HELD(&lock);
    struct task *self = scheduler_current();
    if (self->wait.interrupt_pending) {
        self->wait.interrupt_pending = false;
        return WAIT_INTERRUPTED;
    }
    self->wait = (struct wait){.channel = channel, .deadline = deadline, .result = WAIT_PENDING};
    if (channel)
        append(&waiters, self);
    if (deadline != WAIT_NO_DEADLINE)
        add_deadline(self);
    block(channel ? TASK_STATE_WAITING : TASK_STATE_SLEEPING);
    return self->wait.result;
}

static void end_wait(struct task *task, enum wait_result result, bool is_urgent)
{
    ASSERT_HELD(&lock);
    ASSERT(task->wait.result == WAIT_PENDING);
    if (task->wait.channel)
        take_out(&waiters, task);
    if (task->wait.deadline != WAIT_NO_DEADLINE)
        remove_deadline(task);
    task->wait.result = result;
    if (is_urgent)
        make_urgent(task);
    else
        scheduler_make_ready(task);
}

struct task *scheduler_wake(const void *channel, bool is_urgent)
{
    ASSERT_HELD(&lock);
    struct task *task = waiters.first;
    while (task && task->wait.channel != channel)
        task = task->next;
    if (task)
        end_wait(task, WAIT_WOKEN, is_urgent);
    return task;
}

void scheduler_interrupt(struct task *task)
{
    ASSERT_HELD(&lock);
    ASSERT(!task->permanent);
    if (task->wait.result == WAIT_PENDING)
        end_wait(task, WAIT_INTERRUPTED, false);
    else
        task->wait.interrupt_pending = true;
}

KASAN_WIPES_STACK_BEFORE(task_sleep);
enum task_result task_sleep(uint32_t milliseconds)
{
    if (!scheduler_may_wait())
        return TASK_CANNOT_WAIT;
    uint64_t deadline = scheduler_deadline(milliseconds);
    uint32_t eflags = scheduler_lock();
    scheduler_wait(NULL, deadline);
    scheduler_unlock(eflags);
    group_exit_if_killed();
    return TASK_OK;
}

void task_await_interrupt(void)
{
    scheduler_lock();
    struct cpu *cpu = &cpus[cpu_index()];
    cpu->is_awaited = true;
    scheduler_wait(cpu, WAIT_NO_DEADLINE);
    scheduler_unlock(x86_read_eflags() | EFLAGS_INTERRUPTS);
    group_exit_if_killed();
}

// These tasks are urgent, so that busy ones cannot make input overflow.
static void wake_interrupt_waiters(struct cpu *cpu)
{
    while (cpu->is_awaited)
        cpu->is_awaited = scheduler_wake(cpu, true) != NULL;
}

static void time_out_waits(uint64_t now)
{
    while (first_due && first_due->wait.deadline <= now)
        end_wait(first_due, WAIT_TIMED_OUT, false);
}

void scheduler_preempt(void)
{
    struct cpu *cpu = &cpus[cpu_index()];
    if (is_empty(&ready) && is_empty(&urgent) && !cpu->is_awaited &&
        !__atomic_load_n(&first_due, __ATOMIC_RELAXED))
        return;
    uint64_t now = clock_microseconds();
    bool slice_is_over = now >= cpu->slice_end;
    if (slice_is_over)
        cpu->slice_end = now + SLICE_MICROSECONDS;

    uint32_t eflags = scheduler_lock();
    time_out_waits(now);
    wake_interrupt_waiters(cpu);
    if ((slice_is_over || first_for_this_cpu(&urgent)) && !is_idle(scheduler_current()))
        switch_if_any_ready();
    scheduler_unlock(eflags);
}

void task_set_idle_work(bool (*work)(void))
{
    idle_work = work;
}

// Returns false if there was none to run. This CPU then counts as idle, and gets an IPI when a task
// becomes ready.
static bool run_ready_tasks(void)
{
    uint32_t eflags = scheduler_lock();
    struct task *next = take_ready();
    if (next) {
        scheduler_idle_task()->info.state = TASK_STATE_READY;
        switch_to(next);
    } else {
        idle_cpus |= 1U << cpu_index();
    }
    scheduler_unlock(eflags);
    return next != NULL;
}

void scheduler_idle(void)
{
    ASSERT(is_idle(scheduler_current()));
    bool has_work = true;
    for (;;) {
        // IRQs stay off from the check to the halt, or a task could become ready in between.
        x86_disable_interrupts();
        if (run_ready_tasks()) {
            has_work = true;
        } else if (has_work) {
            x86_enable_interrupts();
            bool (*work)(void) = idle_work;
            has_work = work && work();
        } else {
            if (!tick_halt())
                scheduler_preempt(); // no interrupt may come to wake the sleepers
            has_work = true;
        }
    }
}
