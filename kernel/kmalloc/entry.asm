; kmalloc and kfree: a call to this CPU's cache, with IRQs off.
;
; In C they take 15 instructions each, since C cannot leave the saved flags on the stack.

HEAP_CACHE     equ 12           ; in the per-CPU area: see arch/x86/percpu_area.h
ARGUMENT_BYTES equ 8            ; the cache, and a size or a block

extern cairn_cache_alloc, cairn_cache_free
global kmalloc:function (..@kmalloc_end - kmalloc)
global kfree:function (..@kfree_end - kfree)

%if CAIRN_DEBUG                 ; see kasan.h
extern kasan_kmalloc, kasan_kfree
global kmalloc_untracked, kfree_untracked
%endif

section .text

align 16
kmalloc:
%if CAIRN_DEBUG
    jmp kasan_kmalloc           ; which adds a red zone, and records the block
kmalloc_untracked:
%endif
    pushfd
    cli
    push dword [esp + 8]        ; the size, above the flags and the return address
    push dword [gs:HEAP_CACHE]
    call cairn_cache_alloc
    add esp, ARGUMENT_BYTES
    popfd
    ret
..@kmalloc_end:

; This one can end in a report, so it keeps a frame that leads to its caller.
align 16
kfree:
%if CAIRN_DEBUG
    jmp kasan_kfree             ; which checks the pointer, and puts the block in quarantine
kfree_untracked:
%endif
    push ebp
    mov ebp, esp
    pushfd
    cli
    push dword [ebp + 8]        ; the block
    push dword [gs:HEAP_CACHE]
    call cairn_cache_free
    add esp, ARGUMENT_BYTES
    popfd
    pop ebp
    ret
..@kfree_end:

section .note.GNU-stack noalloc noexec nowrite progbits
