; A Multiboot image that gives the second CPU in the MADT an APIC ID that no CPU has, then enters a
; kernel already in RAM.

BIOS_AREA      equ 0xE0000
ROOT_LIST      equ 16             ; in the root pointer
TABLE_CHECKSUM equ 9
LIST_ENTRIES   equ 36
SECOND_APIC_ID equ 44 + 8 + 3
SHIFT          equ 64

%include "tests/system/first_stage.inc"

start:
    mov esi, BIOS_AREA - 16
.find_root:
    add esi, 16
    cmp dword [esi], "RSD "
    jne .find_root
    cmp dword [esi + 4], "PTR "
    jne .find_root
    mov esi, [esi + ROOT_LIST]
.find_madt:
    mov edi, [esi + LIST_ENTRIES]
    add esi, 4
    cmp dword [edi], "APIC"
    jne .find_madt
    add byte [edi + SECOND_APIC_ID], SHIFT
    sub byte [edi + TABLE_CHECKSUM], SHIFT
    jmp KERNEL_ENTRY
