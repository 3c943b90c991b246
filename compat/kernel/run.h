// The end of a run, and `panic`, as version 0.1.0 named them.
#ifndef COMPAT_KERNEL_RUN_H
#define COMPAT_KERNEL_RUN_H

#include "kernel/core/panic.h"
#include "kernel/core/run.h"

#ifdef __cplusplus
extern "C" {
#endif

__attribute__((noreturn)) void run_power_off(void);
__attribute__((noreturn)) void run_reboot(void);

#ifdef __cplusplus
}
#endif

#endif
