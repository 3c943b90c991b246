/* The kernel image: loaded at 1 MiB, run in the higher half. mm/vm/layout.h names its parts. */
OUTPUT_FORMAT(elf32-i386)
ENTRY(boot_entry)

KERNEL_BASE = 0xC0000000;
LOAD_START = 1M;
LOAD_LIMIT = 7M; /* UEFI firmware keeps data at 8 MiB */

PHDRS
{
    boot PT_LOAD FLAGS(5);
    code PT_LOAD FLAGS(5);
    constants PT_LOAD FLAGS(4);
    data PT_LOAD FLAGS(6);
}

SECTIONS
{
    /* GRUB takes the entry point for a virtual address, other loaders for a physical one.
       Here the two are the same. */
    .boot LOAD_START : { KEEP(*(.multiboot)) } :boot

    image_start = KERNEL_BASE + LOAD_START;
    . = ALIGN(16) + KERNEL_BASE;

    .text . : AT(ADDR(.text) - KERNEL_BASE) {
        *(.text.entry)

        /* Backtraces leave out the code that only serves its callers: see kernel/symbols.h. */
        text_start = .;
        *obj/mm/*(.text .text.*)
        text_frameless_end = .;
        *obj/lib/*(.text .text.*)
        *obj/kernel/cpu/*(.text .text.*)
        *obj/kernel/cxx/*(.text .text.*)
        *obj/kernel/debug/*(.text .text.*)
        *obj/kernel/task/*(.text .text.*)
        *obj/kernel/app.*(.text .text.*)
        *obj/kernel/assert.*(.text .text.*)
        *obj/kernel/backtrace.*(.text .text.*)
        *obj/kernel/bug*(.text .text.*)
        *obj/kernel/commands/app.*(.text .text.*)
        *obj/kernel/console.*(.text .text.*)
        *obj/kernel/heap*(.text .text.*)
        *obj/kernel/pools.*(.text .text.*)
        *obj/kernel/recovery.*(.text .text.*)
        text_services_end = .;
        app_text_start = .;
        */app.o(.text .text.*)
        app_text_end = .;
        *(.text .text.*)
        text_end = .;
    } :code

    .rodata ALIGN(4K) : AT(ADDR(.rodata) - KERNEL_BASE) {
        image_constants = .;
        *(.rodata .rodata.* .data.rel.ro .data.rel.ro.*)

        . = ALIGN(4);
        shell_commands_start = .;
        KEEP(*(SORT_BY_NAME(.shell_commands.*)))
        shell_commands_end = .;

        /* Empty in the first of the two links. It follows the code, which so stays in place. */
        symbol_tables = .;
        KEEP(*(.symbol_tables))
    } :constants

    /* The linker itself defines __start_cairn_tests and __stop_cairn_tests. */
    cairn_tests : { KEEP(*(cairn_tests)) }

    .init_array : {
        init_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) SORT_BY_INIT_PRIORITY(.ctors.*)))
        KEEP(*(.init_array .ctors))
        init_array_end = .;
    }

    .data ALIGN(4K) : AT(ADDR(.data) - KERNEL_BASE) {
        image_data = .;
        *obj/drivers/clock.*(.data .data.*) /* left out of the search for leaks, as below */
        searched_data = .;
        */app_margin.c.o(.data)
        app_data_start = .;
        */app.o(.data .data.*)
        app_data_end = .;
        *(.data .data.* .got .got.plt)
    } :data

    .bss ALIGN(4K) : AT(ADDR(.bss) - KERNEL_BASE) {
        image_bss = .;
        */app_margin.c.o(.bss)
        app_bss_start = .;
        */app.o(.bss .bss.* COMMON)
        app_bss_end = .;

        /* The search for leaks leaves these out. They hold no block, but many a stale pointer, and
           numbers that look like the address of a PHYSICAL block. */
        *obj/boot/*(.bss .bss.*)
        *obj/mm/*(.bss .bss.*)
        *obj/tests/*.c.o(.bss .bss.*)
        *obj/drivers/acpi/*(.bss .bss.*)
        *obj/drivers/screen/*(.bss .bss.*)
        *obj/kernel/bench/*(.bss .bss.*)
        *obj/kernel/cpu/*(.bss .bss.*)
        *obj/kernel/debug/*(.bss .bss.*)
        *obj/kernel/shell/*(.bss .bss.*)
        *obj/kernel/smp/*(.bss .bss.*)
        *obj/kernel/soak/*(.bss .bss.*)
        *obj/kernel/task/*(.bss .bss.*)
        *obj/kernel/bug*(.bss .bss.*)
        *obj/kernel/console.*(.bss .bss.*)
        *obj/kernel/heap*(.bss .bss.*)
        *obj/kernel/main.*(.bss .bss.*)
        *obj/kernel/platform.*(.bss .bss.*)
        searched_bss = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4K);
        image_end = .;
    }

    /* The kernel neither unwinds nor exits. */
    /DISCARD/ : { *(.eh_frame .note .note.* .comment .fini_array .fini_array.* .dtors .dtors.*) }
}

ASSERT(image_end - KERNEL_BASE <= LOAD_LIMIT,
       "the kernel must end below 7 MiB; take large arrays from kmalloc")
