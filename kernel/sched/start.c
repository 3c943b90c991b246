// Makes the tasks that never end: the first, and an idle one for each CPU.
#include "arch/x86/interrupts.h"
#include "arch/x86/spinlock.h"
#include "kernel/sched/group.h"
#include "kernel/sched/task_list.h"
#include "lib/format.h"
#include "mm/vm/layout.h"
#include "mm/vm/vm.h"

// Interrupt handlers run on it, as on any task's.
#define IDLE_STACK_PAGES (TASK_STACK_DEFAULT / PAGE_SIZE)

static void add_permanent(struct task *task, enum task_state state, uintptr_t stack_base,
                          size_t stack_size)
{
    task->info.state = state;
    task->info.cpu = cpu_index();
    task->info.pinned = true;
    task->info.stack_base = stack_base;
    task->info.stack_size = stack_size;
    task->detached = true;
    task->permanent = true;
    task_list_add(task);
}

// `on_stack` is any address in the task's stack.
static struct task *add_idle(enum task_state state, const void *on_stack)
{
    struct task *task = scheduler_idle_task();
    struct block_range stack = vm_range_of(on_stack);
    format_text(task->info.name, TASK_NAME_SIZE, "idle%u", cpu_index());
    uint32_t eflags = scheduler_lock();
    add_permanent(task, state, stack.base, stack.pages * PAGE_SIZE);
    scheduler_unlock(eflags);
    return task;
}

static void start_idle(void)
{
    scheduler_unlock(x86_read_eflags());
    scheduler_idle();
}

static const struct task_info *current_task(void)
{
    return &scheduler_current()->info;
}

static struct fault_state *current_fault_state(void)
{
    return &scheduler_current()->fault_state;
}

static void end_interrupt(struct interrupt_frame *frame)
{
    scheduler_preempt();
    group_stop_if_killed(frame);
}

bool task_init(const char *name)
{
    const void *idle_stack = vm_map_stack(IDLE_STACK_PAGES);
    if (!idle_stack)
        return false;

    struct task *self = scheduler_current();
    uintptr_t base = (uintptr_t)boot_stack_guard + PAGE_SIZE;
    format_text(self->info.name, TASK_NAME_SIZE, "%s", name);
    uint32_t eflags = scheduler_lock();
    add_permanent(self, TASK_STATE_RUNNING, base, (uintptr_t)boot_stack_end - base);
    scheduler_unlock(eflags);

    scheduler_prepare(add_idle(TASK_STATE_READY, idle_stack), start_idle);
    core_hooks.current_task = current_task;
    core_hooks.current_fault_state = current_fault_state;
    core_hooks.await_interrupt = task_await_interrupt;
    interrupts_set_epilogue(end_interrupt);
    interrupts_set_step_handler(group_stop_if_killed);
    return true;
}

void task_enter_cpu(void)
{
    add_idle(TASK_STATE_RUNNING, __builtin_frame_address(0));
    scheduler_idle();
}
