// Brings up ACPI, the clock, the local APIC and the tick, and says what was found.
#include "drivers/platform/platform.h"

#include <cairn/kernel.h>

#include "arch/x86/instructions.h"
#include "drivers/platform/apic.h"
#include "drivers/platform/clock.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/nmi.h"
#include "drivers/platform/tick.h"
#include "mm/vm/kmap.h"

static struct acpi_info acpi;

void platform_init(const struct boot_info *boot)
{
    if (acpi_parse(&acpi, kmap_read, boot->acpi_root, boot->acpi_root_size))
        kprintf("acpi: cpus=%zu poweroff=%s\n", acpi.cpu_count, acpi.has_soft_off ? "yes" : "no");
    else
        kprintf("acpi: no tables\n");
    if (acpi.damaged[0] != '\0')
        kprintf("acpi: ignoring the %s table, which is damaged or out of reach\n", acpi.damaged);
    clock_init(&acpi);
}

void platform_start_interrupts(void)
{
    apic_init(&acpi);
    if (apic_is_present())
        ipi_init_cpu(); // the tick sends IPIs to its own CPU
    nmi_enable();
    x86_enable_interrupts();
    tick_init();
    kprintf("time: clock from %s, tick from %s\n", clock_name(),
            tick_name() ? tick_name() : "nothing");
}

const struct acpi_info *platform_acpi(void)
{
    return &acpi;
}
