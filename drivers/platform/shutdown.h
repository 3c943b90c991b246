// Ending a run in good order: the other CPUs stop, and the console is flushed first.
#ifndef DRIVERS_PLATFORM_SHUTDOWN_H
#define DRIVERS_PLATFORM_SHUTDOWN_H

#ifdef __cplusplus
extern "C" {
#endif

// `hook` will be called before either, once the other CPUs have stopped, and with IRQs off.
void shutdown_set_hook(void (*hook)(void));

// A machine that cannot be switched off halts, or is reset if the run has an exit port.
__attribute__((noreturn)) void shutdown_power_off(void);
__attribute__((noreturn)) void shutdown_reboot(void);

#ifdef __cplusplus
}
#endif

#endif
