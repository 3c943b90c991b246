; A Multiboot image that swaps in the memory map from the file `map`, then enters a kernel already
; in RAM.

INFO_MAP_LENGTH  equ 44
INFO_MAP_ADDRESS equ 48

%include "tests/system/first_stage.inc"

start:
    mov dword [ebx + INFO_MAP_LENGTH], map.end - map
    mov dword [ebx + INFO_MAP_ADDRESS], map
    jmp KERNEL_ENTRY

map:
    incbin "map"
.end:
