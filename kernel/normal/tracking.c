// The normal kernel tracks no blocks.
#include "kernel/kmalloc/kasan.h"

#include "kernel/kmalloc/kmalloc.h"

#define UNUSED __attribute__((unused))

void tracking_add_pages(UNUSED void *base, UNUSED size_t pages) {}
void tracking_close_private_heap(void) {}
void tracking_remove_pages(UNUSED void *base, UNUSED size_t pages) {}
void tracking_add_region(UNUSED uintptr_t start, UNUSED size_t size) {}
void tracking_remove_region(UNUSED uintptr_t start, UNUSED size_t size) {}
void tracking_trim(void) {}

bool tracking_is_live(const void *block)
{
    return cairn_usable_size(kheap(), block) != 0;
}

bool tracking_guard(UNUSED const struct guard_choice *choice)
{
    return false;
}

bool tracking_begin_fault(UNUSED uintptr_t address, UNUSED const char *access,
                          UNUSED const struct folded_backtrace *calls)
{
    return false;
}

bool tracking_report_corruption(UNUSED const struct cairn_report *report)
{
    return false;
}
