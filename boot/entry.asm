; From a Multiboot loader to kernel_main: clears .bss, turns paging on, moves to the higher half.
bits 32
cpu 586                                 ; cpuid and CR4 are used only once they are known to exist

KERNEL_BASE     equ 0xC0000000
PAGE_SHIFT      equ 12
PAGE_SIZE       equ 1 << PAGE_SHIFT
STACK_SIZE      equ 128 * 1024
BOOT_SPAN       equ 8 * 1024 * 1024     ; the boot page tables cover the image and the kmap slots

RAM_PROBE       equ 0x1BADB002          ; any value that an empty bus does not return

PRESENT         equ 1 << 0
WRITABLE        equ 1 << 1
EFLAGS_ID       equ 1 << 21
CPUID_PAE       equ 1 << 6
CR4_PAE         equ 1 << 5
CR0_WP          equ 1 << 16
CR0_NW          equ 1 << 29
CR0_CD          equ 1 << 30
CR0_PG          equ 1 << 31
COM1            equ 0x3F8
COM1_STATUS     equ COM1 + 5
COM1_CAN_SEND   equ 1 << 5
COM1_POLLS      equ 100000

PAE_DIRECTORIES equ 4
PAE_BOOT_TABLES equ BOOT_SPAN / (2 * 1024 * 1024)

%define PHYSICAL(symbol) ((symbol) - KERNEL_BASE)

extern image_start, image_bss, image_end, kernel_main
global boot_entry, boot_entry_size, boot_stack_guard, boot_stack_end

section .multiboot progbits alloc exec nowrite align=8
%include "boot/headers.inc"
boot_entry:
    jmp PHYSICAL(start)

section .text.entry progbits alloc exec nowrite align=16

; eax = the loader's magic number, ebx = its information. There is no stack and no usable GDT.
start:
    mov esi, eax
    mov dword [PHYSICAL(image_end) - 4], RAM_PROBE
    cmp dword [PHYSICAL(image_end) - 4], RAM_PROBE
    jne image_does_not_fit

    cld
    mov edi, PHYSICAL(image_bss)
    mov ecx, PHYSICAL(image_end)
    sub ecx, edi
    shr ecx, 2
    xor eax, eax
    rep stosd

    mov esp, PHYSICAL(boot_stack_end) - 8 ; 16-aligned once kernel_main's arguments are on it
    push ebx
    push esi
    call choose_paging_mode
    call map_image

    mov eax, cr0
    and eax, ~(CR0_CD | CR0_NW)         ; a loader may leave the caches off
    or eax, CR0_PG | CR0_WP
    mov cr0, eax
    mov eax, .higher_half
    jmp eax
.higher_half:
    add esp, KERNEL_BASE
    xor ebp, ebp                        ; backtraces stop at a null frame pointer
    call kernel_main                    ; does not return

; With no RAM for a stack or page tables no C can run, so this prints to COM1 without setting it up.
image_does_not_fit:
    mov esi, PHYSICAL(.message)
.next_character:
    mov ecx, COM1_POLLS
    mov dx, COM1_STATUS
.wait:
    in al, dx
    test al, COM1_CAN_SEND
    loopz .wait
    mov dx, COM1
    mov al, [esi]
    out dx, al
    inc esi
    cmp al, `\n`
    jne .next_character
.halt:
    hlt
    jmp .halt
.message:
    db `panic: too little RAM to hold the kernel\r\n`

; Clears ZF if the CPU has PAE. Only a CPU whose ID flag can be changed has cpuid.
detect_pae:
    pushfd
    pushfd
    xor dword [esp], EFLAGS_ID
    popfd
    pushfd
    pop eax
    pop edx
    xor eax, edx
    test eax, EFLAGS_ID
    jz .done
    xor eax, eax
    cpuid
    test eax, eax                       ; the highest leaf
    jz .done
    mov eax, 1
    cpuid
    test edx, CPUID_PAE
.done:
    ret

; Loads CR3, and returns ebx = bytes in an entry, ebp = pages in the directory.
; PAE's four directories lie side by side, so that both modes have one flat array of PDEs.
choose_paging_mode:
    call detect_pae
    jnz .pae
    mov eax, PHYSICAL(boot_directory)
    mov cr3, eax
    mov ebx, 4
    mov ebp, 1
    ret
.pae:
    mov ebx, 8
    mov ebp, PAE_DIRECTORIES
    mov edi, PHYSICAL(directory_pointers)
    mov eax, PHYSICAL(boot_directory) + PRESENT ; WRITABLE is a reserved bit at this level
    mov ecx, ebp
    call fill_entries
    mov eax, PHYSICAL(directory_pointers)
    mov cr3, eax
    mov eax, cr4
    or eax, CR4_PAE
    mov cr4, eax
    ret

; Maps the image twice, identity-mapped and in the higher half, and sets up the recursive mapping.
; paging_init later drops the identity mapping. ebx and ebp are from choose_paging_mode.
map_image:
    mov [PHYSICAL(boot_entry_size)], ebx

    mov eax, PHYSICAL(image_start)
    mov ecx, PHYSICAL(image_end)
    sub ecx, eax
    shr ecx, PAGE_SHIFT
    mov edi, eax
    shr edi, PAGE_SHIFT
    imul edi, ebx
    add edi, PHYSICAL(boot_tables)
    or eax, PRESENT | WRITABLE
    call fill_entries

    xor edi, edi
    call link_boot_tables
    imul edi, ebp, PAGE_SIZE / 4 * 3    ; KERNEL_BASE is three quarters of the way up
    call link_boot_tables

    mov edi, PAGE_SIZE
    sub edi, ebx
    imul edi, ebp                       ; the last ebp PDEs point at the directory itself
    add edi, PHYSICAL(boot_directory)
    mov eax, PHYSICAL(boot_directory) + (PRESENT | WRITABLE)
    mov ecx, ebp
    jmp fill_entries

; Points the PDEs from byte offset edi on at the boot page tables. Falls through to fill_entries.
link_boot_tables:
    add edi, PHYSICAL(boot_directory)
    mov eax, PHYSICAL(boot_tables) + (PRESENT | WRITABLE)
    imul ecx, ebx, BOOT_SPAN / PAGE_SIZE
    shr ecx, PAGE_SHIFT

; Writes ecx entries, ebx bytes apart from edi on, for consecutive pages. eax is the first.
fill_entries:
    mov [edi], eax
    add eax, PAGE_SIZE
    add edi, ebx
    loop fill_entries
    ret

section .bss nobits alloc noexec write align=4096 ; NASM takes no name here
boot_directory:     resb PAE_DIRECTORIES * PAGE_SIZE
boot_tables:        resb PAE_BOOT_TABLES * PAGE_SIZE
boot_stack_guard:   resb PAGE_SIZE
                    resb STACK_SIZE
boot_stack_end:
directory_pointers: resq PAE_DIRECTORIES
boot_entry_size:    resd 1

section .note.GNU-stack noalloc noexec nowrite progbits
