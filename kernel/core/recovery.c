// For each task, a stack of places to go back to after a fault.
#include "kernel/core/recovery.h"

#include "arch/x86/fpu.h"
#include "arch/x86/instructions.h"
#include "kernel/core/hooks.h"
#include "kernel/core/kasan.h"

#define JUMP_BUFFER_WORDS 5 // as __builtin_setjmp requires

struct recovery_point {
    void *jump_buffer[JUMP_BUFFER_WORDS];
    struct recovery_point *outer;
};

bool recovery_call(void (*action)(void *argument), void *argument)
{
    struct fault_state *state = core_hooks.current_fault_state();
    struct recovery_point point = {.outer = state->recovery};
    if (__builtin_setjmp(point.jump_buffer)) {
        state->recovery = point.outer;
        x86_enable_interrupts();
        return false;
    }
    state->recovery = &point;
    action(argument);
    state->recovery = point.outer;
    return true;
}

void recovery_discard_frames(uintptr_t end)
{
    uintptr_t stack_base = core_hooks.current_task()->stack_base;
    core_hooks.discard_objects(stack_base, end - stack_base);
    if (KASAN_ENABLED)
        kasan_discard_frames(stack_base, end - stack_base);
}

void recovery_abandon(void)
{
    struct recovery_point *point = core_hooks.current_fault_state()->recovery;
    if (!point)
        return;
    // This must precede the jump, after which any call or interrupt overwrites the abandoned
    // frames.
    recovery_discard_frames((uintptr_t)point);
    if (KASAN_ENABLED)
        kasan_unpoison_stack();
    x86_disable_interrupts();
    fpu_discard(); // the abandoned code may have left values on the x87 stack
    __builtin_longjmp(point->jump_buffer, 1);
}
