// Brings the kernel up, a layer at a time, and hands over to the shell.
#include <cairn/kernel.h>

#include "arch/x86/gdt.h"
#include "boot/bios_area.h"
#include "boot/command_line.h"
#include "boot/multiboot1.h"
#include "boot/multiboot2.h"
#include "drivers/input/keyboard.h"
#include "drivers/platform/platform.h"
#include "drivers/serial/serial.h"
#include "drivers/video/screen.h"
#include "kernel/core/exceptions.h"
#include "kernel/core/run.h"
#include "kernel/cxx/runtime.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/pools/pools.h"
#include "kernel/sched/clearing.h"
#include "kernel/sched/smp.h"
#include "kernel/sched/task.h"
#include "lib/format.h"
#include "mm/vm/kasan.h"
#include "mm/vm/kmap.h"
#include "mm/vm/layout.h"
#include "mm/vm/modules.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"
#include "shell/shell.h"

#define OPTION_TEXT_SIZE 80
#define MIN_FREE_PAGES   (2 * MIB / PAGE_SIZE) // what a 4 MiB machine has to spare

// Called by boot/entry.asm, with paging on and interrupts off.
__attribute__((noreturn)) void kernel_main(uint32_t loader_magic, uint32_t loader_information);

// A copy, so the loader's own structures need no protection once it is made.
static struct boot_info boot;
static struct memory_map memory_map;

static const char *describe_paging(void)
{
    if (!paging_has_pae())
        return "two-level paging";
    return paging_has_nx() ? "PAE paging and NX" : "PAE paging";
}

static void apply_options(const struct command_line *line)
{
    run_set_exit_port(line->exit_port);
    if (line->bad_option) {
        char text[OPTION_TEXT_SIZE];
        kprintf("boot: ignoring \"%s\"; the command line is [exit-port=PORT] -- COMMANDS\n",
                format_escape(text, sizeof(text), line->bad_option));
    }
}

// Returns null, or else what is wrong.
static const char *parse_loader_information(uint32_t magic, uint32_t address)
{
    if (magic == MULTIBOOT1_LOADER_MAGIC)
        return multiboot1_parse(&boot, kmap_read, address);
    if (magic == MULTIBOOT2_LOADER_MAGIC)
        return multiboot2_parse(&boot, kmap_read, address);
    panic("not started by a Multiboot loader: its magic number is %#x", magic);
}

// Returns the shell commands on the command line, or null.
static char *read_boot_information(uint32_t magic, uint32_t address)
{
    const char *problem = parse_loader_information(magic, address);
    screen_init(&boot); // even after a problem, so that the panic shows
    struct command_line line = command_line_parse(boot.command_line);
    apply_options(&line);
    if (problem)
        panic("%s", problem);
    modules_init(&boot);
    return line.script;
}

static void build_memory_map(void)
{
    for (size_t i = 0; i < boot.range_count; i++) {
        const struct boot_range *range = &boot.ranges[i];
        memory_map_add(&memory_map, range->base, range->length, range->type);
    }
    memory_map_reserve(&memory_map, image_to_phys((uintptr_t)image_start),
                       (uintptr_t)image_end - (uintptr_t)image_start, "kernel");
    for (size_t i = 0; i < boot.module_count; i++)
        memory_map_reserve(&memory_map, boot.modules[i].base, boot.modules[i].size, "module");
    if (!boot.uefi) {
        uint32_t start = bios_area_start(kmap_read);
        memory_map_reserve(&memory_map, start, BIOS_AREA_END - start, "BIOS data");
    }
    screen_reserve(&memory_map);
}

static void start_memory(void)
{
    build_memory_map();
    uint64_t usable = memory_map_usable_pages(&memory_map, paging_reach());
    if (!vm_init(&memory_map) || vm_free_pages() < MIN_FREE_PAGES || !kheap_init() ||
        !task_init("shell") || !pools_init())
        panic("too little RAM: %llu KiB are usable; Cairn needs 4 MiB besides its modules",
              usable * (PAGE_SIZE / KIB));
    // These take pages, so they come before the count.
    screen_start();
    platform_start_interrupts();
    smp_start(task_enter_cpu);
    kprintf("mem: usable_pages=%llu free_pages=%zu\n", usable, vm_free_pages());
    uint64_t unreachable = memory_map_unreachable_pages(&memory_map, paging_reach());
    if (unreachable != 0)
        kprintf("boot: %llu MiB of RAM lie beyond this CPU's reach, and are not used\n",
                unreachable / (MIB / PAGE_SIZE));
}

void kernel_main(uint32_t loader_magic, uint32_t loader_information)
{
    static char default_script[] = "selftest";

    gdt_init(exception_handle_double_fault);
    interrupts_init(exception_handle);
    serial_init();
    paging_init();
    kasan_early_init();
    kprintf("\nCairn " CAIRN_VERSION " for i386, with %s\n", describe_paging());

    char *script = read_boot_information(loader_magic, loader_information);
    platform_init(&boot);
    start_memory();
    clearing_start();
    keyboard_init();
    cxx_run_constructors();
    shell_run(script ? script : default_script);
}
