// Round-robin scheduling from one run queue, which all CPUs share.
#include "kernel/sched/scheduler.h"

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "arch/x86/switch.h"
#include "arch/x86/tlb.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/counter.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/tick.h"
#include "kernel/sched/kasan.h"

// The time slice. It is well under the slowest tick's period, so that each such tick ends one in
// spite of jitter.
#define SLICE_MICROSECONDS           (MICROSECONDS_PER_SECOND / TICK_MIN_HERTZ / 2)
#define MICROSECONDS_PER_MILLISECOND 1000U

struct queue {
    struct task *first;
    struct task *last;
};

struct cpu {
    struct task idle;
    struct queue halted; // tasks that wait for this CPU's next interrupt
    uint64_t slice_end;
};

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_SCHEDULER);
static struct task first_task;
static struct task *running[CPU_MAX] = {&first_task};
static struct cpu cpus[CPU_MAX];
static cpu_set idle_cpus; // idle, and not yet sent an IPI
static struct queue ready;
static struct queue sleepers; // by wake time
static bool (*volatile idle_work)(void);

// An ended task cannot free the stack that it runs on. It leaves itself here, and the next task on
// that CPU calls `release` as it unlocks the scheduler.
static struct zombie {
    struct task *task;
    void (*release)(struct task *task);
} zombie;

// A null `previous` means the front, here and in `take_after`.
static void insert_after(struct queue *queue, struct task *previous, struct task *task)
{
    ASSERT_HELD(&lock);
    ASSERT(!queue->first == !queue->last);
    struct task **link = previous ? &previous->next : &queue->first;
    task->next = *link;
    __atomic_store_n(link, task, __ATOMIC_RELAXED);
    if (queue->last == previous)
        queue->last = task;
}

static struct task *take_after(struct queue *queue, struct task *previous)
{
    ASSERT_HELD(&lock);
    ASSERT(previous ? previous->next : queue->first);
    struct task **link = previous ? &previous->next : &queue->first;
    struct task *task = *link;
    __atomic_store_n(link, task->next, __ATOMIC_RELAXED);
    if (queue->last == task)
        queue->last = previous;
    return task;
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

static void wake_a_cpu_for(const struct task *task)
{
    cpu_set candidates = task->info.pinned ? idle_cpus & 1U << task->info.cpu : idle_cpus;
    if (candidates == 0)
        return;
    unsigned cpu = cpu_index();
    if (!(candidates & 1U << cpu)) {
        cpu = (unsigned)__builtin_ctz(candidates);
        ipi_wake(cpu);
    }
    idle_cpus &= ~(1U << cpu);
}

void scheduler_make_ready(struct task *task)
{
    ASSERT_HELD(&lock);
    ASSERT(task->info.state != TASK_STATE_ENDED && !is_idle(task));
    task->info.state = TASK_STATE_READY;
    insert_after(&ready, ready.last, task);
    wake_a_cpu_for(task);
}

// Returns null if no ready task may run on this CPU.
static struct task *take_ready(void)
{
    struct task *previous = NULL;
    for (struct task *task = ready.first; task; previous = task, task = task->next) {
        if (may_run_on(task, cpu_index()))
            return take_after(&ready, previous);
    }
    return NULL;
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

void scheduler_block(enum task_state state)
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
    scheduler_block(TASK_STATE_ENDED);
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
    return TASK_OK;
}

KASAN_WIPES_STACK_BEFORE(task_sleep);
enum task_result task_sleep(uint32_t milliseconds)
{
    if (!scheduler_may_wait())
        return TASK_CANNOT_WAIT;
    struct task *self = scheduler_current();
    self->wake_time = clock_microseconds() + (uint64_t)milliseconds * MICROSECONDS_PER_MILLISECOND;

    uint32_t eflags = scheduler_lock();
    struct task *previous = NULL;
    for (struct task *task = sleepers.first; task && task->wake_time <= self->wake_time;
         task = task->next)
        previous = task;
    insert_after(&sleepers, previous, self);
    scheduler_block(TASK_STATE_SLEEPING);
    scheduler_unlock(eflags);
    return TASK_OK;
}

static void wake_sleepers(uint64_t now)
{
    while (sleepers.first && sleepers.first->wake_time <= now)
        scheduler_make_ready(take_after(&sleepers, NULL));
}

void task_await_interrupt(void)
{
    scheduler_lock();
    insert_after(&cpus[cpu_index()].halted, NULL, scheduler_current());
    scheduler_block(TASK_STATE_WAITING);
    scheduler_unlock(x86_read_eflags() | EFLAGS_INTERRUPTS);
}

// Wakes the tasks that wait for an interrupt on this CPU. They go to the front of the run queue, so
// that busy tasks cannot make input overflow. Returns true if any woke.
static bool wake_halted(struct cpu *cpu)
{
    bool any = !is_empty(&cpu->halted);
    while (!is_empty(&cpu->halted)) {
        struct task *task = take_after(&cpu->halted, NULL);
        task->info.state = TASK_STATE_READY;
        insert_after(&ready, NULL, task);
    }
    return any;
}

void scheduler_preempt(void)
{
    struct cpu *cpu = &cpus[cpu_index()];
    if (is_empty(&ready) && is_empty(&sleepers) && is_empty(&cpu->halted))
        return;
    uint64_t now = clock_microseconds();
    bool slice_is_over = now >= cpu->slice_end;
    if (slice_is_over)
        cpu->slice_end = now + SLICE_MICROSECONDS;

    uint32_t eflags = scheduler_lock();
    wake_sleepers(now);
    bool urgent = wake_halted(cpu);
    if ((slice_is_over || urgent) && !is_idle(scheduler_current()))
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
            if (tick_name())
                tlb_halt();
            else
                scheduler_preempt(); // no interrupt will come to wake the sleepers
            has_work = true;
        }
    }
}
