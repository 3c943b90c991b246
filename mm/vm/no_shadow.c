// The normal kernel keeps no shadow memory.
#include "mm/vm/kasan.h"
#include "mm/vm/layout.h"

void shadowing_start(void) {}

uintptr_t shadowing_ranges_end(void)
{
    return VM_RANGES_END;
}

bool shadowing_add_image(void)
{
    return true;
}

bool shadowing_add(uintptr_t base, size_t pages)
{
    (void)base;
    (void)pages;
    return true;
}

void shadowing_remove(uintptr_t base, size_t pages)
{
    (void)base;
    (void)pages;
}
