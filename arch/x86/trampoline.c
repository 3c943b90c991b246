// Fills a low page with the code of trampoline.asm and this CPU's settings.
#include "arch/x86/trampoline.h"

#include <cairn/kernel.h>

#include "arch/x86/instructions.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"

// Start-up interrupts for the pages from here to 0xBF000 are reserved, and the rest is firmware's.
#define START_LIMIT 0xA0000U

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

// Holds on to each page that lies too high until one does not.
static char *take_start_page(void)
{
    char *page = mmap(1, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW1MEG);
    char **refused = NULL;
    for (; (uintptr_t)page >= START_LIMIT;
         page = mmap(1, MALLOC_FLAGS_PHYSICAL | MALLOC_FLAGS_LOW1MEG)) {
        *(char ***)page = refused;
        refused = (char **)page;
    }
    while (refused) {
        char **next = (char **)*refused;
        mmap_free(refused, 1);
        refused = next;
    }
    return page;
}

void *trampoline_create(void)
{
    char *page = take_start_page();
    if (!page)
        return NULL;
    memcpy(page, trampoline_start, (uintptr_t)trampoline_end - (uintptr_t)trampoline_start);
    struct settings *settings =
        (void *)(page + ((uintptr_t)trampoline_settings - (uintptr_t)trampoline_start));
    settings->table += (uintptr_t)page;
    settings->protected_mode += (uintptr_t)page;
    settings->efer = paging_has_nx() ? EFER_NX : 0;
    settings->cr0 = x86_read_cr0();
    settings->cr3 = x86_read_cr3();
    settings->cr4 = x86_read_cr4();
    paging_make_code((uintptr_t)page);
    return page;
}

void trampoline_aim(void (*entry)(void), void *stack_end)
{
    trampoline_entry = entry;
    trampoline_stack = stack_end;
}

void trampoline_destroy(void *page)
{
    mmap_free(page, 1);
}
