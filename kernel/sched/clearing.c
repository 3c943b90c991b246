// Background clearing: idle tasks fill the free pages that will be handed out next with zeros.
#include "kernel/sched/clearing.h"

#include "arch/x86/spinlock.h"
#include "kernel/sched/task.h"
#include "lib/assert.h"
#include "mm/vm/vm.h"

static unsigned pauses;
static bool at_work; // one CPU at a time, since the rest would only queue for the lock

static bool clear_while_idle(void)
{
    bool more = false;
    uint32_t eflags = irq_save();
    if (!__atomic_exchange_n(&at_work, true, __ATOMIC_SEQ_CST)) {
        more = __atomic_load_n(&pauses, __ATOMIC_SEQ_CST) == 0 && vm_clear_step();
        __atomic_store_n(&at_work, false, __ATOMIC_RELEASE);
    }
    irq_restore(eflags);
    return more;
}

void clearing_start(void)
{
    task_set_idle_work(clear_while_idle);
}

void clearing_pause(void)
{
    __atomic_fetch_add(&pauses, 1, __ATOMIC_SEQ_CST);
    while (__atomic_load_n(&at_work, __ATOMIC_SEQ_CST))
        x86_pause();
}

void clearing_resume(void)
{
    ASSERT(__atomic_load_n(&pauses, __ATOMIC_RELAXED) != 0);
    __atomic_fetch_sub(&pauses, 1, __ATOMIC_SEQ_CST);
}

static void finish_pass(void)
{
    while (vm_clear_step())
        continue;
}

void clearing_catch_up(void)
{
    clearing_pause();
    finish_pass(); // one that is under way may be past pages that were freed since
    finish_pass();
    clearing_resume();
}
