; From a SIPI to C. This is copied to the start of a page below 1 MiB, where a starting CPU enters
; it in real mode. It never writes to that page.
cpu 586

CODE     equ 0x08
DATA     equ 0x10
CR0_PE   equ 1 << 0
MSR_EFER equ 0xC0000080

%define OFFSET(label) ((label) - trampoline_start)

extern trampoline_stack, trampoline_entry
global trampoline_start, trampoline_settings, trampoline_end

section .rodata

bits 16
align 8
trampoline_start:
    cli
    cld
    xor ebx, ebx
    mov bx, cs
    mov ds, bx
    shl ebx, 4                          ; the page's address
    o32 lgdt [OFFSET(table_pointer)]
    mov eax, cr0
    or al, CR0_PE
    mov cr0, eax
    jmp dword far [OFFSET(far_pointer)]

bits 32
protected_mode:
    mov eax, DATA
    mov ds, eax
    mov es, eax
    mov ss, eax
    mov eax, [ebx + OFFSET(efer)]       ; first, since without NX the entries have a reserved bit set
    test eax, eax
    jz .paging
    mov ecx, MSR_EFER
    xor edx, edx
    wrmsr
.paging:
    mov eax, [ebx + OFFSET(control_4)]
    mov cr4, eax
    mov eax, [ebx + OFFSET(control_3)]
    mov cr3, eax
    mov eax, [ebx + OFFSET(control_0)]  ; which also turns the caches on
    mov cr0, eax
    mov esp, [trampoline_stack]
    xor ebp, ebp                        ; ends the chain of frames
    call [trampoline_entry]             ; does not return

; Flat segments, marked as accessed already so that the CPU does not write to them.
align 8, db 0
table:
    dq 0, 0x00CF9B000000FFFF, 0x00CF93000000FFFF
.end:

; struct settings in trampoline.c, which adds the page's address to the two offsets.
trampoline_settings:
table_pointer:  dw table.end - table - 1
                dd OFFSET(table)
far_pointer:    dd OFFSET(protected_mode)
                dw CODE
efer:           dd 0
control_0:      dd 0
control_3:      dd 0
control_4:      dd 0
trampoline_end:

section .note.GNU-stack noalloc noexec nowrite progbits
