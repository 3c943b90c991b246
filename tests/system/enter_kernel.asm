; A Multiboot image that enters a kernel already in RAM, with information that is in RAM too.

%include "tests/system/first_stage.inc"

start:
    mov eax, LOADER_MAGIC
    mov ebx, INFORMATION
    jmp KERNEL_ENTRY
