/* The kernel image: loaded at 1 MiB, run in the higher half. mm/vm/layout.h names its parts.
   mk/properties.mk says which objects each INCLUDE stands for, and why they are kept apart. */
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

        text_start = .;
        INCLUDE FRAMELESS_TEXT.var
        text_frameless_end = .;
        INCLUDE HIDDEN_TEXT.var
        text_hidden_end = .;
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
        INCLUDE UNSCANNED_DATA.var
        scanned_data = .;
        *(.data.app_margin)
        app_data_start = .;
        */app.o(.data .data.*)
        app_data_end = .;
        *(.data .data.* .got .got.plt)
    } :data

    .bss ALIGN(4K) : AT(ADDR(.bss) - KERNEL_BASE) {
        image_bss = .;
        *(.bss.app_margin)
        app_bss_start = .;
        */app.o(.bss .bss.* COMMON)
        app_bss_end = .;
        INCLUDE UNSCANNED_BSS.var
        scanned_bss = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4K);
        image_end = .;
    }

    /* The kernel neither unwinds nor exits. */
    /DISCARD/ : { *(.eh_frame .note .note.* .comment .fini_array .fini_array.* .dtors .dtors.*) }
}

ASSERT(image_end - KERNEL_BASE <= LOAD_LIMIT,
       "the kernel must end below 7 MiB; take large arrays from kmalloc")
