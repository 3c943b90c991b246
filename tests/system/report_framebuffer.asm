; A Multiboot image that reports a framebuffer at BASE, then enters a kernel already in RAM.

INFO_HAS_FRAMEBUFFER equ 1 << 12
INFO_FRAMEBUFFER     equ 88

%include "tests/system/first_stage.inc"

framebuffer:
    dq BASE
    dd 640 * 4, 640, 480                ; pitch, width, height
    db 32, 1, 0, 0                      ; bits a pixel, direct colour, padding
    db 16, 8, 8, 8, 0, 8                ; position and size of red, green and blue

start:
    or dword [ebx], INFO_HAS_FRAMEBUFFER
    mov esi, framebuffer
    lea edi, [ebx + INFO_FRAMEBUFFER]
    mov ecx, start - framebuffer
    cld
    rep movsb
    jmp KERNEL_ENTRY
