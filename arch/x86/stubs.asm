; The entry stub of each interrupt vector, and the reload of the segment registers.
bits 32
cpu 486

VECTORS equ 256
; The vectors for which the CPU pushes an error code: 8, 10 to 14, 17, 21, 29 and 30.
ERROR_CODE_VECTORS equ 1 << 8 | 0b11111 << 10 | 1 << 17 | 1 << 21 | 1 << 29 | 1 << 30

extern interrupts_dispatch
global gdt_load, interrupt_stubs, interrupts_return

section .text

; void gdt_load(const struct x86_table_pointer *table, uint32_t code, uint32_t data, uint32_t per_cpu)
gdt_load:
    mov eax, [esp + 4]
    lgdt [eax]
    mov eax, [esp + 12]
    mov ds, ax
    mov es, ax
    mov fs, ax
    mov ss, ax
    mov gs, [esp + 16]
    push dword [esp + 8]
    push .reloaded
    retf
.reloaded:
    ret

%assign vector 0
%rep VECTORS
stub_%[vector]:
%if vector >= 32 || !(ERROR_CODE_VECTORS >> vector & 1)
    push 0
%endif
    push vector
    jmp call_dispatcher
%assign vector vector + 1
%endrep

; Completes a struct interrupt_frame, and gives C the direction flag and alignment it expects.
call_dispatcher:
    pushad
    cld
    xor ebp, ebp                        ; a handler's backtrace ends here
    mov ebx, esp
    sub esp, 4
    and esp, -16
    mov [esp], ebx
    call interrupts_dispatch
interrupts_return:
    mov esp, ebx
    popad
    add esp, 8                          ; the vector and the error code
    iretd

section .rodata
interrupt_stubs:
%assign vector 0
%rep VECTORS
    dd stub_%[vector]
%assign vector vector + 1
%endrep

section .note.GNU-stack noalloc noexec nowrite progbits
