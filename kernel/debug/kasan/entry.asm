; What the compiler calls before each read and write. The common case, an access within one
; unpoisoned granule, ends here. The rest goes on to access_check.
bits 32

KERNEL_BASE     equ 0xC0000000          ; these four are as in mm/shadow/layout.h
SHADOW_START    equ 0xEF800000
GRANULE_SHIFT   equ 3
PAGE_SHIFT      equ 12
GRANULE         equ 1 << GRANULE_SHIFT

extern access_check, shadow_groups

; Leaves eax = the address and ecx = the size for `slow`.
%macro check 3                          ; name, size, slow
global %1:function
%1:
    mov eax, [esp + 4]
%if %2 <= GRANULE
    mov edx, eax
    shr edx, PAGE_SHIFT
    bt [shadow_groups], edx
    jnc %%no_shadow
%if %2 > 1
    test al, %2 - 1                     ; only an unaligned access can reach the next granule
    jnz %%slow
%endif
    lea edx, [eax - KERNEL_BASE]
    shr edx, GRANULE_SHIFT
    cmp byte [SHADOW_START + edx], 0
    jne %%slow
    ret
%%no_shadow:
    cmp eax, SHADOW_START
    jae %%slow
    ret
%endif
%%slow:
    mov ecx, %2
    jmp %3
%endmacro

%macro checks 2                         ; load or store, is_write
%assign size 1
%rep 5
    check __asan_%1%[size]_noabort, size, slow_%1
%assign size size * 2
%endrep

global __asan_%1N_noabort:function
__asan_%1N_noabort:
    mov eax, [esp + 4]
    mov ecx, [esp + 8]
slow_%1:
    push ebp
    mov ebp, esp
    sub esp, 12                         ; keeps the stack aligned
    push %2
    push ecx
    push eax
    call access_check
    leave
    ret
%endmacro

section .text
checks load, 0
checks store, 1

section .note.GNU-stack noalloc noexec nowrite progbits
