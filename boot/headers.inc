; The headers by which a Multiboot 1 or 2 loader recognises the kernel. Both jump to boot_entry.

MULTIBOOT1_MAGIC  equ 0x1BADB002
; Page-aligned modules, and a memory map. A request for video would make QEMU complain at every
; boot, and GRUB describes the screen without one.
MULTIBOOT1_FLAGS  equ 0b11

MULTIBOOT2_MAGIC  equ 0xE85250D6
MULTIBOOT2_I386   equ 0
TAG_END           equ 0
TAG_FRAMEBUFFER   equ 5
TAG_ALIGN_MODULES equ 6
IS_REQUIRED       equ 0
IS_OPTIONAL       equ 1

multiboot2_header:
    dd MULTIBOOT2_MAGIC, MULTIBOOT2_I386, MULTIBOOT2_SIZE
    dd (1 << 32) - (MULTIBOOT2_MAGIC + MULTIBOOT2_I386 + MULTIBOOT2_SIZE)
.framebuffer:
    dw TAG_FRAMEBUFFER, IS_OPTIONAL
    dd 20                               ; the tag's size
    dd 0, 0, 0                          ; any width, height and depth
    align 8, db 0
.align_modules:
    dw TAG_ALIGN_MODULES, IS_REQUIRED
    dd 8
.last_tag:
    dw TAG_END, IS_REQUIRED
    dd 8
.end:

MULTIBOOT2_SIZE   equ multiboot2_header.end - multiboot2_header

multiboot1_header:
    dd MULTIBOOT1_MAGIC, MULTIBOOT1_FLAGS, -(MULTIBOOT1_MAGIC + MULTIBOOT1_FLAGS)
