// void switch_fiber(void **save, void *load)
#define SAVE 4(%esp)
#define LOAD 8(%esp)

    .text
    .globl switch_fiber
switch_fiber:
    mov SAVE, %eax
    mov LOAD, %edx
    push %ebp
    push %ebx
    push %esi
    push %edi
    mov %esp, (%eax)
    mov %edx, %esp
    pop %edi
    pop %esi
    pop %ebx
    pop %ebp
    ret
