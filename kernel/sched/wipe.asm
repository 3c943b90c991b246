; A task that waits keeps the scheduler's frames on its stack, and the leak search scans them. Their
; unwritten slots would still hold pointers from earlier calls, which would hide leaks. So in the
; debug kernel each call that waits first zeroes the stack below it.
bits 32
cpu 486

WIPED_WORDS equ 128

section .text

; KASAN_WIPES_STACK_BEFORE, in kernel/sched/kasan.h, gives the function itself the longer name.
%macro wipe_before 1
global %1:function
extern %1_after_wipe
%1:
    xor eax, eax
    xor edx, edx
    mov ecx, WIPED_WORDS
%%next:
    push eax
    loop %%next
    add esp, 4 * WIPED_WORDS
    jmp %1_after_wipe
%endmacro

wipe_before kmutex_lock
wipe_before semaphore_wait
wipe_before task_join
wipe_before task_sleep
wipe_before task_yield

section .note.GNU-stack noalloc noexec nowrite progbits
