// The parts of AddressSanitizer's interface that have no work to do, so that one program links with
// both kernels. The debug kernel has its own of the first five, and finds fibers by itself.
#include <sanitizer/asan_interface.h>

#include "lib/config.h"

#if !KASAN_ENABLED

int __asan_option_detect_stack_use_after_return;

void __asan_poison_memory_region(const volatile void *memory, size_t size)
{
    (void)memory;
    (void)size;
}

void __asan_unpoison_memory_region(const volatile void *memory, size_t size)
{
    (void)memory;
    (void)size;
}

void *__asan_region_is_poisoned(void *memory, size_t size)
{
    (void)memory;
    (void)size;
    return NULL;
}

int __asan_address_is_poisoned(const volatile void *address)
{
    (void)address;
    return 0;
}

#endif

void __sanitizer_start_switch_fiber(void **saved, const void *stack, size_t size)
{
    (void)stack;
    (void)size;
    if (saved)
        *saved = NULL;
}

void __sanitizer_finish_switch_fiber(void *saved, const void **old_stack, size_t *old_size)
{
    (void)saved;
    if (old_stack)
        *old_stack = NULL;
    if (old_size)
        *old_size = 0;
}
