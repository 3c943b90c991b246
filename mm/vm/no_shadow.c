// The normal kernel keeps no shadow memory.
#include "mm/vm/kasan.h"
#include "mm/vm/layout.h"

void kasan_early_init(void) {}

uintptr_t shadowing_ranges_end(void)
{
    return VM_RANGES_END;
}

bool kasan_map_image_shadow(void)
{
    return true;
}

bool kasan_map_shadow(uintptr_t base, size_t pages)
{
    (void)base;
    (void)pages;
    return true;
}

void kasan_unmap_shadow(uintptr_t base, size_t pages)
{
    (void)base;
    (void)pages;
}
