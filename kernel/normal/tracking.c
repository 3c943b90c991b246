// The normal kernel tracks no blocks.
#include "kernel/kmalloc/kasan.h"

#include "kernel/core/kasan.h"
#include "kernel/kmalloc/kmalloc.h"

#define UNUSED __attribute__((unused))

void kasan_add_heap_pages(UNUSED void *base, UNUSED size_t pages) {}
void kasan_drain_private_heaps(void) {}
void kasan_remove_heap_pages(UNUSED void *base, UNUSED size_t pages) {}
void kasan_add_region(UNUSED uintptr_t start, UNUSED size_t size) {}
void kasan_remove_region(UNUSED uintptr_t start, UNUSED size_t size) {}
void kasan_trim(void) {}

bool kasan_is_live(const void *block)
{
    return cairn_usable_size(kheap(), block) != 0;
}

bool kasan_guard(UNUSED const struct guard_choice *choice)
{
    return false;
}

bool kasan_begin_fault_report(UNUSED uintptr_t address, UNUSED const char *access,
                              UNUSED const struct folded_backtrace *calls)
{
    return false;
}

bool kasan_report_corruption(UNUSED const struct cairn_report *report)
{
    return false;
}
