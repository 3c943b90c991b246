// Whether this run, from boot to power-off, has gone well. A script learns that from QEMU's exit
// status.
#ifndef KERNEL_CORE_RUN_H
#define KERNEL_CORE_RUN_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Names the port of QEMU's isa-debug-exit device, through which a failed run will end.
void run_set_exit_port(uint16_t port);

void run_mark_failed(void);
// How often the run has been marked as failed.
uint32_t run_failures(void);

bool run_has_exit_port(void);
// Ends the emulator with the status of a failed run. Returns if there is no exit port.
void run_exit_failed(void);
// Flushes the console, and ends the run as failed or else halts. The other CPUs must have stopped.
__attribute__((noreturn)) void run_halt(void);

#ifdef __cplusplus
}
#endif

#endif
