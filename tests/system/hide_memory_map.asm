; A Multiboot image that withdraws the memory information, then enters a kernel already in RAM.

INFO_HAS_MEMORY_SIZES equ 1 << 0
INFO_HAS_MEMORY_MAP   equ 1 << 6

%include "tests/system/first_stage.inc"

start:
    and dword [ebx], ~(INFO_HAS_MEMORY_SIZES | INFO_HAS_MEMORY_MAP)
    jmp KERNEL_ENTRY
