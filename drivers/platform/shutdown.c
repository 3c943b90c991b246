// Ends a run by power-off or reset.
#include "drivers/platform/shutdown.h"

#include "drivers/platform/ipi.h"
#include "drivers/platform/nmi.h"
#include "drivers/platform/platform.h"
#include "drivers/platform/power.h"
#include "kernel/core/console.h"
#include "kernel/core/run.h"

static void (*device_hook)(void);

void shutdown_set_hook(void (*hook)(void))
{
    device_hook = hook;
}

static void prepare(void)
{
    ipi_stop_others();
    if (device_hook)
        device_hook();
    nmi_report();
    console_flush();
}

void shutdown_power_off(void)
{
    prepare();
    bool failed = run_failures() != 0;
    if (failed)
        run_exit_failed();
    power_off(platform_acpi());

    kprintf("poweroff: this machine did not switch off; it is safe to do that by hand\n");
    // QEMU's isa-debug-exit port cannot give status 0, but a reset under -no-reboot does.
    if (run_has_exit_port() && !failed)
        shutdown_reboot();
    run_halt();
}

void shutdown_reboot(void)
{
    prepare();
    power_reset(platform_acpi());
}
