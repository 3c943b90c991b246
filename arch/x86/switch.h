// The context switch: leaving one kernel stack for another.
#ifndef ARCH_X86_SWITCH_H
#define ARCH_X86_SWITCH_H

#include <stdint.h>

#define CONTEXT_STACK_ALIGNMENT 16U // what the i386 ABI promises a function

// What a task that is not running has at its stack pointer, as switch.asm pushes them.
struct saved_registers {
    uint32_t edi, esi, ebx, ebp;
};

// Stores the caller's stack pointer in `*save`, and resumes the context at `load`. It returns when
// another context switches back, with its own FPU state and thread pointer. IRQs must be off.
void context_switch(uintptr_t *save, uintptr_t load);

// Returns a stack pointer, on a new stack, from which `context_switch` enters `start`.
static inline uintptr_t context_create(uintptr_t stack_end, void (*start)(void))
{
    struct first_frame {
        struct saved_registers registers;
        void (*start)(void);      // where the switch returns to
        uintptr_t return_address; // of `start`, which never returns
        char padding[CONTEXT_STACK_ALIGNMENT];
    } *frame = (struct first_frame *)stack_end - 1;

    *frame = (struct first_frame){.start = start};
    return (uintptr_t)frame;
}

#endif
