// The calls of <sanitizer/asan_interface.h>, by which a program poisons the free parts of its own
// pools. Memory that has no shadow, such as MMIO, is left alone.
#include "lib/bits.h"
#include "mm/shadow/layout.h"

void __asan_poison_memory_region(const volatile void *memory, size_t size);
void __asan_unpoison_memory_region(const volatile void *memory, size_t size);
void *__asan_region_is_poisoned(void *memory, size_t size);
int __asan_address_is_poisoned(const volatile void *address);

// Returns how many of the granule's first bytes may be touched.
static size_t unpoisoned_bytes(uintptr_t granule)
{
    return shadow_unpoisoned_length(granule, SHADOW_GRANULE);
}

// A granule's poisoned bytes must be its last, so one that the range ends inside may stay as it is.
// What is poisoned already keeps its reason.
void __asan_poison_memory_region(const volatile void *memory, size_t size)
{
    uintptr_t start = (uintptr_t)memory;
    if (size == 0 || !shadow_covers(start, size))
        return;
    for (uintptr_t at = align_down(start, SHADOW_GRANULE); at < start + size;
         at += SHADOW_GRANULE) {
        size_t unpoisoned = unpoisoned_bytes(at);
        size_t kept = start > at ? start - at : 0;
        if (kept < unpoisoned && at + unpoisoned <= start + size)
            *shadow_of(at) = kept != 0 ? (uint8_t)kept : SHADOW_USER;
    }
}

// For the same reason, this unpoisons a granule from its start.
void __asan_unpoison_memory_region(const volatile void *memory, size_t size)
{
    uintptr_t start = (uintptr_t)memory;
    if (size == 0 || !shadow_covers(start, size))
        return;
    uintptr_t last = align_down(start + size - 1, SHADOW_GRANULE);
    shadow_unpoison(start, max_size(start + size, last + unpoisoned_bytes(last)) - start);
}

void *__asan_region_is_poisoned(void *memory, size_t size)
{
    size_t unpoisoned = shadow_unpoisoned_length((uintptr_t)memory, size);
    return unpoisoned < size ? (char *)memory + unpoisoned : NULL;
}

int __asan_address_is_poisoned(const volatile void *address)
{
    return shadow_unpoisoned_length((uintptr_t)address, 1) == 0;
}
