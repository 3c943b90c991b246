// Maps and unmaps KASAN's shadow along with the memory that it describes. One shadow page serves a
// group of eight pages, and stays mapped while any of them has shadow.
#include "mm/vm/kasan.h"

#include "lib/bits.h"
#include "mm/shadow/layout.h"
#include "mm/vm/backing.h"
#include "mm/vm/lock.h"

#define BOOT_STACK_SIZE   (128 * KIB) // as in boot/entry.asm
#define BOOT_STACK_GROUPS (BOOT_STACK_SIZE / SHADOW_GROUP_SIZE + 1)

struct pages {
    uintptr_t base;
    size_t count;
};

uint8_t shadow_groups[SHADOW_GROUPS];

// For a range whose bits in `shadow_groups` are clear, returns the shadow pages that it does not
// share with a neighbour. Only the first and the last can be shared, so the rest are consecutive.
static struct pages unshared_shadow(uintptr_t base, size_t pages)
{
    ASSERT(base % PAGE_SIZE == 0 && pages > 0);
    uintptr_t last = base + pages * PAGE_SIZE - 1;
    ASSERT(last - VM_KERNEL_BASE < SHADOW_SPAN);
    uintptr_t start = align_down((uintptr_t)shadow_of(base), PAGE_SIZE);
    uintptr_t end = align_down((uintptr_t)shadow_of(last), PAGE_SIZE) + PAGE_SIZE;
    if (*shadow_group_of(base) != 0)
        start += PAGE_SIZE;
    if (*shadow_group_of(last) != 0 && end > start)
        end -= PAGE_SIZE;
    return (struct pages){start, (end - start) / PAGE_SIZE};
}

// Other CPUs read `shadow_groups` without a lock, so unpoison the pages before setting their bits.
static void publish(uintptr_t base, size_t pages)
{
    shadow_unpoison(base, pages * PAGE_SIZE);
    for (uintptr_t page = base; pages > 0; pages--, page += PAGE_SIZE) {
        ASSERT(!(*shadow_group_of(page) & shadow_bit_of(page)));
        *shadow_group_of(page) |= shadow_bit_of(page);
    }
}

bool kasan_map_shadow(uintptr_t base, size_t pages)
{
    ASSERT_VM_LOCKED();
    if (pages == 0)
        return true;
    struct pages missing = unshared_shadow(base, pages);
    if (!backing_map_new(missing.base, missing.count, PHYS_MAX))
        return false;
    publish(base, pages);
    return true;
}

void kasan_unmap_shadow(uintptr_t base, size_t pages)
{
    ASSERT_VM_LOCKED();
    if (pages == 0)
        return;
    for (uintptr_t page = base; page != base + pages * PAGE_SIZE; page += PAGE_SIZE) {
        ASSERT(*shadow_group_of(page) & shadow_bit_of(page));
        *shadow_group_of(page) &= (uint8_t)~shadow_bit_of(page);
    }
    struct pages spare = unshared_shadow(base, pages);
    backing_unmap(spare.base, spare.count, BACKING_GIVE_FRAMES);
}

uintptr_t kasan_shadow_start(void)
{
    return SHADOW_START;
}

static uintptr_t boot_stack_base(void)
{
    return (uintptr_t)boot_stack_end - BOOT_STACK_SIZE;
}

// Instrumented functions write their stack frames' shadow long before there is a page allocator, so
// the boot stack's shadow and its page table are static.
void kasan_early_init(void)
{
    static _Alignas(PAGE_SIZE) char table[PAGE_SIZE];
    static _Alignas(PAGE_SIZE) char frames[BOOT_STACK_GROUPS * PAGE_SIZE];

    struct pages missing = unshared_shadow(boot_stack_base(), BOOT_STACK_SIZE / PAGE_SIZE);
    paging_add_table(missing.base, image_to_phys((uintptr_t)table));
    paging_map(missing.base, image_to_phys((uintptr_t)frames), missing.count, PAGING_WRITABLE);
    publish(boot_stack_base(), BOOT_STACK_SIZE / PAGE_SIZE);
}

static bool add_between(const char *start, const char *end)
{
    return kasan_map_shadow((uintptr_t)start, (size_t)(end - start) / PAGE_SIZE);
}

bool kasan_map_image_shadow(void)
{
    return add_between(image_constants, boot_stack_guard) && add_between(boot_stack_end, image_end);
}
