// Starts each part of the kernel in turn, and hands over to the shell.
#include <cairn/kernel.h>

#include "arch/x86/fpu.h"
#include "arch/x86/gdt.h"
#include "arch/x86/spinlock.h"
#include "arch/x86/tls.h"
#include "drivers/input/keyboard.h"
#include "drivers/platform/ipi.h"
#include "drivers/platform/irq.h"
#include "drivers/platform/nmi.h"
#include "drivers/platform/platform.h"
#include "drivers/serial/serial.h"
#include "drivers/usb/usb.h"
#include "drivers/video/screen.h"
#include "kernel/core/exceptions.h"
#include "kernel/core/panic.h"
#include "kernel/cxx/runtime.h"
#include "kernel/init/loader.h"
#include "kernel/init/ram.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/pools/pools.h"
#include "kernel/sched/clearing.h"
#include "kernel/sched/smp.h"
#include "kernel/sched/task.h"
#include "mm/vm/kasan.h"
#include "mm/vm/modules.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"
#include "shell/shell.h"

#define MIN_FREE_PAGES (2 * MIB / PAGE_SIZE) // what a 4 MiB machine has to spare

// Called by boot/entry.asm, with paging on and IRQs off.
__attribute__((noreturn)) void kernel_main(uint32_t loader_magic, uint32_t loader_information);

static void print_banner(void)
{
    const char *paging = "two-level paging";
    if (paging_has_pae())
        paging = paging_has_nx() ? "PAE paging and NX" : "PAE paging";
    kprintf("\nCairn " CAIRN_VERSION " for i386, with %s\n", paging);
}

// A BIOS may make a USB keyboard look like a PS/2 one, and stops once its controller is taken.
static bool wants_usb(enum usb_option option, bool uefi, bool has_8042)
{
    return option == USB_OPTION_AUTO ? uefi || !has_8042 : option == USB_OPTION_ON;
}

void kernel_main(uint32_t loader_magic, uint32_t loader_information)
{
    static struct boot_info boot;

    // The CPU and the serial console. After these, a fault gets a report.
    gdt_init(exception_handle_double_fault);
    nmi_init();
    interrupts_init(exception_handle);
    fpu_init_cpu();
    tls_init();
    spinlock_init(panic_on_deadlock);
    irq_init();
    serial_init();
    paging_init();
    if (KASAN_ENABLED)
        kasan_early_init();
    print_banner();

    // What the loader and the firmware know.
    const char *problem = loader_read_information(&boot, loader_magic, loader_information);
    screen_init(&boot);
    struct command_line options = loader_apply_command_line(&boot);
    if (problem) // only now can the panic reach the screen and the exit port
        panic("%s", problem);
    modules_init(&boot);
    platform_init(&boot); // ACPI and the clock

    // The page allocator and `mmap`, and what is built on them.
    ram_require(vm_init(ram_build_map(&boot)) && vm_free_pages() >= MIN_FREE_PAGES);
    ram_require(kheap_init());
    ram_require(task_init("shell"));
    ram_require(pools_init());
    screen_start();

    // Interrupts, the other CPUs and the keyboards. They take pages too, so the count follows them.
    platform_start_interrupts(); // the local APIC and the tick
    ipi_init();
    smp_start(task_enter_cpu);
    bool has_8042 = keyboard_init();
    if (wants_usb(options.usb, boot.uefi, has_8042))
        usb_start();
    ram_print_summary();

    clearing_start();
    cxx_init(); // runs the constructors of globals
    shell_run(options.script);
}
