// The `translate` command: each step from a virtual address to a physical one.
#include <cairn/kernel.h>

#include "lib/assert.h"
#include "mm/vm/page_walk.h"
#include "mm/vm/paging.h"
#include "shell/commands/held.h"
#include "shell/shell.h"

#define PLAIN_ENTRY_DIGITS 8
#define PAE_ENTRY_DIGITS   16

static const char *const level_names[PAGE_LEVELS] = {
    [PAGE_LEVEL_POINTERS] = "directory pointer table",
    [PAGE_LEVEL_DIRECTORY] = "page directory",
    [PAGE_LEVEL_TABLE] = "page table",
};

static void print_step(const struct page_step *step)
{
    kprintf("  bits %u-%u pick entry %u of the %s at 0x%08llx\n", step->high_bit, step->low_bit,
            step->index, level_names[step->level], step->table);
    kprintf("    0x%0*llx: %s", paging_has_pae() ? PAE_ENTRY_DIGITS : PLAIN_ENTRY_DIGITS,
            step->entry, step->present ? "present" : "not present");
    if (step->present && step->level != PAGE_LEVEL_POINTERS)
        kprintf(" %s%s%s%s%s", step->writable ? "writable" : "read-only",
                step->executable ? "" : " no-execute", step->cached ? "" : " uncached",
                step->accessed ? " accessed" : "", step->dirty ? " dirty" : "");
    kprintf("\n");
}

static bool translate(const char *const *arguments)
{
    void *address;
    if (!held_parse_address("translate: ADDRESS", arguments[0], &address))
        return false;
    struct page_walk walk;
    page_walk((uintptr_t)address, &walk);
    kprintf("The walk for %p, with %s paging, starts from CR3:\n", address,
            paging_has_pae() ? "PAE" : "two-level");
    for (size_t i = 0; i < walk.count; i++)
        print_step(&walk.steps[i]);

    ASSERT(walk.count > 0);
    const struct page_step *last = &walk.steps[walk.count - 1];
    if (!last->present) {
        kprintf("translate: %p is not mapped, so an access would be a page fault\n", address);
        return true;
    }
    size_t offset = (uintptr_t)address % PAGE_SIZE;
    kprintf("  bits %u-0 pick byte 0x%zx of the frame at 0x%08llx\n", last->low_bit - 1, offset,
            last->target);
    kprintf("translate: %p is at physical address 0x%08llx\n", address, last->target + offset);
    return true;
}

SHELL_COMMAND(translate, .usage = "ADDRESS", .summary = "show each step of the page walk",
              .details =
                  "Follows the page tables as the CPU does, and shows each entry with its flags.\n"
                  "ADDRESS may be a handle from `alloc`, such as #1. Try 0xc0100000, the start of\n"
                  "the kernel, and 0.\n",
              .min_arguments = 1, .max_arguments = 1, .run = translate);
