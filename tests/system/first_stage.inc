; The start of a Multiboot image that runs before the kernel. The including file defines `start`.

MULTIBOOT_MAGIC      equ 0x1BADB002
HEADER_HAS_ADDRESSES equ 1 << 16

bits 32
org 8 << 20                             ; above the kernel

header:
    dd MULTIBOOT_MAGIC, HEADER_HAS_ADDRESSES, -(MULTIBOOT_MAGIC + HEADER_HAS_ADDRESSES)
    dd header, header, 0, 0, start      ; header, load, load end, bss end, entry
