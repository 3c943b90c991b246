// The context switch. All that a task needs back waits on its own stack.
#include "arch/x86/switch.h"

#include "arch/x86/fpu.h"
#include "arch/x86/percpu_area.h"
#include "arch/x86/tls.h"

// In switch.asm.
void switch_stacks(uintptr_t *save, uintptr_t load);

static void switch_thread(uintptr_t *save, uintptr_t load)
{
    struct thread_state own = *percpu_thread();
    *percpu_thread() = (struct thread_state){.thread_pointer = tls_shared_end}; // for a new task
    switch_stacks(save, load);
    *percpu_thread() = own;
}

// Not inlined, so that only a task that uses the FPU needs the stack for it. FXSAVE needs
// an alignment that a program's own stack may lack.
__attribute__((noinline, force_align_arg_pointer)) static void switch_with_fpu(uintptr_t *save,
                                                                               uintptr_t load)
{
    struct fpu_registers registers = {0}; // or old pointers in its gaps would hide leaks
    fpu_save(&registers);
    switch_thread(save, load);
    fpu_restore(&registers);
}

void context_switch(uintptr_t *save, uintptr_t load)
{
    if (percpu_thread()->uses_fpu)
        switch_with_fpu(save, load);
    else
        switch_thread(save, load);
}
