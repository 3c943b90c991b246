// Kills a group of tasks, and clears them away.
#include "kernel/sched/group.h"

#include "arch/x86/percpu_area.h"
#include "drivers/platform/clock.h"
#include "kernel/core/symbols.h"
#include "kernel/sched/task_list.h"

// A task that keeps IRQs off cannot be killed.
#define REAP_MILLISECONDS 5000

void group_create(void)
{
    uint32_t eflags = scheduler_lock();
    scheduler_current()->group = task_current();
    scheduler_unlock(eflags);
}

task_id group_current(void)
{
    return scheduler_current()->group;
}

bool group_kill(void)
{
    struct task *self = scheduler_current();
    uint32_t eflags = scheduler_lock();
    bool is_first = !self->killed;
    self->killed = true;
    for (struct task *task = task_list_oldest(); task; task = task->newer) {
        if (self->group == 0 || task->group != self->group || task->killed)
            continue;
        task->killed = true;
        scheduler_interrupt(task);
    }
    scheduler_unlock(eflags);
    return is_first;
}

void group_exit_if_killed(void)
{
    const struct task *self = scheduler_current();
    if (__atomic_load_n(&self->killed, __ATOMIC_RELAXED) && !self->exiting && scheduler_may_wait())
        task_exit();
}

// Stepping pauses while IRQs are off, until the saved flags come back or the next interrupt. So it
// never passes a context switch.
bool group_stop_if_killed(struct interrupt_frame *frame)
{
    const struct task *self = scheduler_current();
    if (!__atomic_load_n(&self->killed, __ATOMIC_RELAXED))
        return false;
    bool may_end =
        (frame->eflags & EFLAGS_INTERRUPTS) && !self->exiting && percpu_thread()->irq_depth == 0;
    if (may_end && symbols_is_in_app(frame->eip)) {
        x86_enable_interrupts();
        task_exit();
    }
    frame->eflags = may_end ? frame->eflags | EFLAGS_TRAP : frame->eflags & ~EFLAGS_TRAP;
    return true;
}

// Returns 0 if there is none.
static task_id find_killed(task_id group)
{
    uint32_t eflags = scheduler_lock();
    const struct task *task = task_list_oldest();
    while (task && !(task->group == group && task->killed))
        task = task->newer;
    task_id id = task ? task->info.id : 0;
    scheduler_unlock(eflags);
    return id;
}

void group_reap(task_id group)
{
    uint64_t deadline = scheduler_deadline(REAP_MILLISECONDS);
    for (task_id id; (id = find_killed(group)) != 0 && clock_microseconds() < deadline;) {
        if (task_detach(id) != TASK_OK)
            task_sleep(1);
    }
}
