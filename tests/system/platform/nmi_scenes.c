// Commands that meet NMIs at bad moments, and that play a chipset whose NMI_SC register has errors
// to tell, as QEMU's never does.
#include <cairn/driver.h>
#include <cairn/task.h>

#include "arch/x86/instructions.h"
#include "arch/x86/tlb.h"
#include "drivers/platform/apic.h"
#include "kernel/core/console.h"
#include "mm/vm/vm.h"
#include "tests/system/platform/command.h"

// A second copy of the driver gets the model for its port.
static uint8_t read_model(uint16_t port);
static void write_model(uint16_t port, uint8_t value);
#define x86_in8    read_model
#define x86_out8   write_model
#define nmi_init   model_nmi_init
#define nmi_enable model_nmi_enable
#define nmi_poll   model_nmi_poll
#define nmi_report model_nmi_report
#include "drivers/platform/nmi.c" // NOLINT(bugprone-suspicious-include)

static uint8_t model = 0x01; // the PIT's gate, which must be kept
static uint8_t errors_on_write;

static uint8_t read_model(uint16_t port)
{
    return port == 0x61 ? model : 0xFF;
}

static void write_model(uint16_t port, uint8_t value)
{
    if (port != 0x61 || value > 0x0F)
        kprintf("wrote %#x to port %#x\n", value, port);
    uint8_t cleared = (value & 0x04 ? 0x80 : 0) | (value & 0x08 ? 0x40 : 0);
    model = ((model | errors_on_write) & 0xC0 & ~cleared) | value;
    errors_on_write = 0;
}

static void take_nmi(void)
{
    __asm__ volatile("int $2" : : : "memory");
}

static void raise_errors(uint8_t first, uint8_t meanwhile)
{
    model |= first;
    errors_on_write = meanwhile;
    take_nmi();
    uint8_t silenced = model;
    model_nmi_poll(0);
    kprintf("silenced=%#x rearmed=%#x\n", silenced, model);
}

COMMAND(chipset)
{
    model_nmi_init();
    raise_errors(0x80, 0);
    raise_errors(0x40, 0);
    raise_errors(0x80, 0x40);
    raise_errors(0x88, 0); // the firmware has disabled IOCHK#
    raise_errors(0xFF, 0); // no such register
    return true;
}

static volatile bool shootdown_is_posted;
static volatile unsigned stage;

static void post_without_ipi(unsigned cpu)
{
    (void)cpu;
    shootdown_is_posted = true;
}

static void shoot_down_once(void *unused)
{
    (void)unused;
    while (stage == 0)
        continue;
    tlb_invalidate_table(0);
}

// An error's NMI finds a shootdown waiting, whose own NMI comes afterwards.
COMMAND(overtake)
{
    model_nmi_init();
    task_id other = task_create_ex("other", shoot_down_once, NULL,
                                   &(struct task_options){.pinned = true, .cpu = 1});
    tlb_set_ipi_hook(post_without_ipi);
    stage = 1;
    while (!shootdown_is_posted)
        continue;
    model |= 0x80;
    take_nmi();
    take_nmi();
    model_nmi_report();
    ipi_init();
    return task_join(other) == TASK_OK;
}

static void nmi_under_the_lock(char character)
{
    if (character == '!')
        take_nmi();
}

COMMAND(locked)
{
    static struct console_device device = {.write = nmi_under_the_lock};
    console_attach(&device);
    return kprintf("now!\n");
}

// Waits with IRQs off until NMIs have made the kernel mask LINT1.
COMMAND(storm)
{
    const volatile uint32_t *apic = vm_map_device(0xFEE00000U, PAGE_SIZE, VM_UNCACHED);
    struct kspinlock lock = {0};
    kspin_lock(&lock);
    kprintf("waiting\n");
    while (!(apic[0x360 / 4] & 1U << 16))
        continue;
    kspin_unlock(&lock);
    return true;
}

// An NMI between each two ticks.
COMMAND(drizzle)
{
    for (unsigned i = 0; i < 40; i++) {
        take_nmi();
        task_sleep(1);
    }
    return true;
}

void app_main(void) {}
