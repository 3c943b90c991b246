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
        *libgcc.a:*(.text .text.*)
        text_hidden_end = .;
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

        tls_template = .; /* see arch/x86/tls.c */
        LONG(TLS_VALUES) LONG(TLS_VALUES_SIZE) LONG(TLS_SIZE) LONG(TLS_ALIGNMENT)

        unlisted_globals_start = .; /* see kernel/debug/kasan/globals.c */
        KEEP(*(.unlisted_globals))
        unlisted_globals_end = .;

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

    .tdata ALIGN(TLS_ALIGNMENT) : { *(.tdata .tdata.*) }
    .tbss : { *(.tbss .tbss.* .tcommon) }
    TLS_VALUES = ADDR(.tdata);
    TLS_VALUES_SIZE = SIZEOF(.tdata);
    TLS_ALIGNMENT = MAX(1, MAX(ALIGNOF(.tdata), ALIGNOF(.tbss)));
    TLS_SIZE = ALIGN(ALIGN(SIZEOF(.tdata), MAX(1, ALIGNOF(.tbss))) + SIZEOF(.tbss), TLS_ALIGNMENT);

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
        . = ALIGN(. + TLS_SIZE, TLS_ALIGNMENT);
        tls_shared_end = .;
        . = ALIGN(4K);
        image_end = .;
    }

    /* Not loaded: scripts/mksymbols.py reads the unwind rules of an APP's libraries here. */
    .eh_frame 0 (INFO) : { *(.eh_frame) }

    /* The kernel never exits. */
    /DISCARD/ : { *(.note .note.* .comment .fini_array .fini_array.* .dtors .dtors.*) }
}

ASSERT(image_end - KERNEL_BASE <= LOAD_LIMIT,
       "the kernel must end below 7 MiB; take large arrays from kmalloc")
