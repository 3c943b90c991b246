// The x87 FPU and SSE, for an APP. The kernel itself is compiled to use neither.
//
// CR0.TS is set unless the running task has used the FPU and is outside any IRQ handler. So a first
// use traps, as does each in a handler, and a task that uses none pays nothing at a switch.
#ifndef ARCH_X86_FPU_H
#define ARCH_X86_FPU_H

#include <stdbool.h>
#include <stdint.h>

// What FXSAVE writes. FNSAVE needs less.
struct fpu_registers {
    _Alignas(16) uint8_t bytes[512];
};

// Call it on each CPU.
void fpu_init_cpu(void);

// The calls below need IRQs off.

// For the trap: gives the running task an FPU in its initial state. Returns null, or else why the
// code may not use one.
const char *fpu_claim(void);

// The running task has no use for its FPU state any more, and has left any handler.
void fpu_discard(void);

void fpu_enter_handler(void);
void fpu_leave_handler(void);

// For a context switch, away from and back to a task that uses the FPU.
void fpu_save(struct fpu_registers *registers);
void fpu_restore(const struct fpu_registers *registers);

#endif
