// Fills a low page with the code of trampoline.asm and this CPU's settings.
#include "arch/x86/trampoline.h"

#include "arch/x86/instructions.h"
#include "arch/x86/page.h"
#include "lib/assert.h"
#include "lib/string.h"

struct __attribute__((packed)) settings {
    uint16_t table_limit;
    uint32_t table;
    uint32_t protected_mode;
    uint16_t code_selector;
    uint32_t efer; // 0 leaves it alone, as a CPU may not have it
    uint32_t cr0, cr3, cr4;
};

extern const char trampoline_start[], trampoline_settings[], trampoline_end[];

// Read by trampoline.asm, once paging is on.
void (*trampoline_entry)(void);
void *trampoline_stack;

void trampoline_install(char *page, bool no_execute)
{
    ASSERT((uintptr_t)page % PAGE_SIZE == 0 && (uintptr_t)page < TRAMPOLINE_LIMIT);
    memcpy(page, trampoline_start, (uintptr_t)trampoline_end - (uintptr_t)trampoline_start);
    struct settings *settings =
        (void *)(page + ((uintptr_t)trampoline_settings - (uintptr_t)trampoline_start));
    settings->table += (uintptr_t)page;
    settings->protected_mode += (uintptr_t)page;
    settings->efer = no_execute ? EFER_NX : 0;
    settings->cr0 = x86_read_cr0();
    settings->cr3 = x86_read_cr3();
    settings->cr4 = x86_read_cr4();
}

void trampoline_aim(void (*entry)(void), void *stack_end)
{
    trampoline_entry = entry;
    trampoline_stack = stack_end;
}
