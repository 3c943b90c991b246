; The heart of the context switch: from one stack to another.
bits 32
cpu 486

global switch_stacks

section .text

; void switch_stacks(uintptr_t *save, uintptr_t load)
; Keeps the registers that C expects a call to keep. IRQs are off on both sides.
switch_stacks:
    mov eax, [esp + 4]
    mov edx, [esp + 8]
    push ebp
    push ebx
    push esi
    push edi
    mov [eax], esp
    mov esp, edx
    pop edi
    pop esi
    pop ebx
    pop ebp
    ret

section .note.GNU-stack noalloc noexec nowrite progbits
