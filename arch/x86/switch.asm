; The switch from one task to another.
bits 32
cpu 486

global context_switch

section .text

; void context_switch(uintptr_t *save, uintptr_t load)
; Keeps the registers that C expects a call to keep. IRQs are off on both sides.
context_switch:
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
