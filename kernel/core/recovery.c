// For each task, a stack of places to go back to after a fault.
#include "kernel/core/recovery.h"

#include "arch/x86/instructions.h"
#include "kernel/cxx/managers.h"
#include "kernel/sched/scheduler.h"

#define JUMP_BUFFER_WORDS 5 // as __builtin_setjmp requires

struct recovery_point {
    void *jump_buffer[JUMP_BUFFER_WORDS];
    struct recovery_point *outer;
};

bool recovery_call(void (*action)(void *argument), void *argument)
{
    struct task *self = scheduler_current();
    struct recovery_point point = {.outer = self->recovery};
    if (__builtin_setjmp(point.jump_buffer)) {
        self->recovery = point.outer;
        x86_enable_interrupts();
        return false;
    }
    self->recovery = &point;
    action(argument);
    self->recovery = point.outer;
    return true;
}

void recovery_abandon(void)
{
    const struct task *self = scheduler_current();
    struct recovery_point *point = self->recovery;
    if (!point)
        return;
    // Now, since the next call or interrupt after the jump overwrites the frames below the point.
    cxx_forget_managers(self->info.stack_base, (uintptr_t)point - self->info.stack_base);
    __builtin_longjmp(point->jump_buffer, 1);
}
