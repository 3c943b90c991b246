// How a run ends, and whether it went well: an unattended run tells that through its exit status.
#ifndef KERNEL_CORE_RUN_H
#define KERNEL_CORE_RUN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Names the port of QEMU's isa-debug-exit device, through which a failed run will end.
void run_set_exit_port(uint16_t port);

void run_mark_failed(void);
// How often the run has been marked as failed.
uint32_t run_failures(void);

// A machine that cannot be switched off halts, or is reset if the run has an exit port.
__attribute__((noreturn)) void shutdown_power_off(void);
__attribute__((noreturn)) void shutdown_reboot(void);

// Prints `panic: TEXT` as a line, and halts every CPU as a failed run.
__attribute__((noreturn, format(printf, 1, 2))) void panic(const char *format, ...);

#ifdef __cplusplus
}
#endif

#endif
