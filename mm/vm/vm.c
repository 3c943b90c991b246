// mmap and its relatives: each reserves virtual addresses, backs them with frames and, in the debug
// kernel, gives them KASAN shadow.
#include "mm/vm/vm.h"

#include <cairn/kernel.h> // which declares virt_to_phys for users

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "mm/vm/backing.h"
#include "mm/vm/block_table.h"
#include "mm/vm/kasan.h"
#include "mm/vm/kmap.h"
#include "mm/vm/layout.h"
#include "mm/vm/lock.h"
#include "mm/vm/paging.h"

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_VM);
static struct block_table ranges;
static const struct memory_map *boot_map;
static bool started; // `vm_init` has ended

#if CAIRN_ASSERTIONS
bool vm_is_locked(void)
{
    return !started || spin_is_held(&lock);
}
#endif

uintptr_t vm_ranges_end(void)
{
    return KASAN_ENABLED ? kasan_shadow_start() : VM_RANGES_END;
}

bool vm_init(struct memory_map *map)
{
    ASSERT(!started && cpu_count() == 1);
    size_t range_bytes = BLOCK_TABLE_SIZE(VM_RANGES_PAGES);
    size_t pages = bytes_to_pages(range_bytes + frames_table_size(map, paging_reach()));
    if (!backing_map_early(map, pages))
        return false;
    boot_map = map;

    char *storage = (char *)VM_RANGES_START;
    frames_init(&backing_frames, map, paging_reach(), storage + range_bytes);
    block_table_init(&ranges, VM_RANGES_START, (vm_ranges_end() - VM_RANGES_START) / PAGE_SIZE,
                     storage);
    bool ready = block_table_claim(&ranges, VM_RANGES_START, pages, BLOCK_TAKEN) &&
                 (!KASAN_ENABLED || kasan_map_image_shadow());
    started = true;
    return ready;
}

static phys_addr limit_for(uint32_t flags)
{
    if (flags & MALLOC_FLAGS_LOW1MEG)
        return PHYS_1MIB;
    if (flags & MALLOC_FLAGS_LOW16MEG)
        return PHYS_16MIB;
    if (flags & MALLOC_FLAGS_PHYSICAL)
        return VM_IDENTITY_END;
    return flags & MALLOC_FLAGS_LOW4GIG ? PHYS_4GIB : PHYS_MAX;
}

// A quick test of the free counts, so that a hopeless request fails before it maps anything.
static bool may_fit(size_t pages, phys_addr limit)
{
    ASSERT_HELD(&lock);
    if (limit > PHYS_16MIB)
        return pages <= frames_free_pages(&backing_frames);
    size_t available = frames_zone_free_pages(&backing_frames, FRAMES_BELOW_1MIB);
    if (limit > PHYS_1MIB)
        available += frames_zone_free_pages(&backing_frames, FRAMES_BELOW_16MIB);
    return pages <= available;
}

static bool is_physical(uintptr_t base)
{
    return base < VM_IDENTITY_END;
}

// A PHYSICAL mapping's frames are one run, which is freed whole after the pages are unmapped.
static enum backing_fate fate_of(uintptr_t base)
{
    return is_physical(base) ? BACKING_KEEP_FRAMES : BACKING_GIVE_FRAMES;
}

// Maps RAM, with its shadow, at addresses that the caller has claimed: all of it, or none.
static bool map_ram(uintptr_t base, size_t pages, phys_addr limit)
{
    if (is_physical(base) ? !backing_map_run(base, base, pages, PAGING_WRITABLE)
                          : !backing_map_new(base, pages, limit))
        return false;
    if (KASAN_ENABLED)
        kasan_forget_history(base, pages);
    if (!KASAN_ENABLED || kasan_map_shadow(base, pages))
        return true;
    backing_unmap(base, pages, fate_of(base));
    return false;
}

static void unmap_ram(uintptr_t base, size_t pages)
{
    if (KASAN_ENABLED)
        kasan_unmap_shadow(base, pages);
    backing_unmap(base, pages, fate_of(base));
}

static uintptr_t create_virtual(size_t pages, phys_addr limit)
{
    if (!may_fit(pages, limit))
        return 0;
    uintptr_t base = block_table_alloc(&ranges, pages, BLOCK_TAKEN, 0);
    if (base == 0 || map_ram(base, pages, limit))
        return base;
    block_table_free(&ranges, base);
    return 0;
}

static uintptr_t create_physical(size_t pages, phys_addr limit)
{
    ASSERT_HELD(&lock);
    uintptr_t base = (uintptr_t)frames_take_run(&backing_frames, pages, 0, limit);
    if (base == 0 || map_ram(base, pages, limit))
        return base;
    frames_give(&backing_frames, base);
    return 0;
}

// For pages that have just been mapped. They are the caller's alone, so this needs no lock.
static void clear_unless_cleared(uintptr_t base, size_t pages)
{
    for (uintptr_t page = base; pages > 0; pages--, page += PAGE_SIZE) {
        if (!frames_was_cleared(&backing_frames, paging_frame_of(page)))
            memset((void *)page, 0, PAGE_SIZE);
    }
}

void *mmap(size_t pages, uint32_t flags)
{
    spin_lock(&lock);
    uintptr_t base = flags & MALLOC_FLAGS_PHYSICAL ? create_physical(pages, limit_for(flags))
                                                   : create_virtual(pages, limit_for(flags));
    spin_unlock(&lock);
    if (base != 0 && (flags & MALLOC_FLAGS_CLEAR))
        clear_unless_cleared(base, pages);
    return (void *)base;
}

void *vm_map_stack(size_t pages)
{
    spin_lock(&lock);
    uintptr_t base = block_table_alloc(&ranges, pages, BLOCK_TAKEN, BLOCK_GUARD_BELOW);
    bool mapped = base != 0 && may_fit(pages, PHYS_MAX) && map_ram(base, pages, PHYS_MAX);
    if (!mapped)
        block_table_free(&ranges, base);
    spin_unlock(&lock);
    return mapped ? (void *)base : NULL;
}

static bool is_whole_mapping(const void *base, size_t pages)
{
    struct block_range range = vm_range_of(base);
    return range.base == (uintptr_t)base && range.pages == pages;
}

void mmap_free(void *base, size_t pages)
{
    uintptr_t start = (uintptr_t)base;
    // Before the lock, so that a caller's mistake ends only the caller.
    ASSERT(is_physical(start) || is_whole_mapping(base, pages));

    spin_lock(&lock);
    unmap_ram(start, pages);
    if (is_physical(start)) {
        enum id_status status = frames_give(&backing_frames, start);
        ASSERT(status == ID_OK || pages == 0);
    } else {
        block_table_free(&ranges, start);
    }
    spin_unlock(&lock);
}

// Resizes the mapping's addresses in their allocator: the page allocator or the block table.
static bool resize_claim(uintptr_t base, size_t pages)
{
    ASSERT_HELD(&lock);
    return is_physical(base) ? frames_resize(&backing_frames, base, pages)
                             : block_table_resize(&ranges, base, pages);
}

static bool shrink(uintptr_t base, size_t pages, size_t new_pages)
{
    unmap_ram(base + new_pages * PAGE_SIZE, pages - new_pages);
    return resize_claim(base, new_pages);
}

static bool grow(uintptr_t base, size_t pages, size_t new_pages, phys_addr limit)
{
    uintptr_t end = base + pages * PAGE_SIZE;
    size_t added = new_pages - pages;
    if (!may_fit(added, limit) || !resize_claim(base, new_pages))
        return false;
    if (map_ram(end, added, limit))
        return true;
    resize_claim(base, pages);
    return false;
}

bool mmap_resize(void *base, size_t pages, size_t new_pages, uint32_t flags)
{
    if (new_pages == 0)
        return false;
    spin_lock(&lock);
    bool resized = new_pages > pages ? grow((uintptr_t)base, pages, new_pages, limit_for(flags))
                                     : shrink((uintptr_t)base, pages, new_pages);
    spin_unlock(&lock);
    if (resized && new_pages > pages && (flags & MALLOC_FLAGS_CLEAR))
        clear_unless_cleared((uintptr_t)base + pages * PAGE_SIZE, new_pages - pages);
    return resized;
}

// Maps MMIO or reserved RAM, whose frames the page allocator does not own.
static void *map_unowned(phys_addr start, size_t size, enum paging_access access)
{
    size = max_size(size, 1);
    if (start > paging_address_limit() - size)
        return NULL;
    phys_addr first = phys_page_down(start);
    struct phys_range range = {first, phys_page_up(start + size)};
    size_t pages = (size_t)phys_range_pages(range);

    spin_lock(&lock);
    uintptr_t base = block_table_alloc(&ranges, pages, BLOCK_DEVICE, 0);
    bool mapped = base != 0 && backing_map_run(base, first, pages, access);
    if (!mapped)
        block_table_free(&ranges, base);
    spin_unlock(&lock);
    return mapped ? (char *)base + (start - first) : NULL;
}

static void unmap_unowned(const volatile void *address)
{
    if (!address)
        return;
    uintptr_t base = align_down((uintptr_t)address, PAGE_SIZE);
    spin_lock(&lock);
    backing_unmap(base, block_table_free(&ranges, base), BACKING_KEEP_FRAMES);
    spin_unlock(&lock);
}

const void *vm_map_reserved(phys_addr start, size_t size)
{
    return map_unowned(start, size, PAGING_READ_ONLY);
}

void vm_unmap_reserved(const void *address)
{
    unmap_unowned(address);
}

volatile void *vm_map_device(phys_addr start, size_t size, enum vm_caching caching)
{
    return map_unowned(start, size,
                       caching == VM_WRITE_COMBINING ? PAGING_WRITE_COMBINING : PAGING_UNCACHED);
}

void vm_unmap_device(volatile void *address)
{
    unmap_unowned(address);
}

uint64_t virt_to_phys(const void *address)
{
    spin_lock(&lock);
    struct paging_translation translation = paging_translate((uintptr_t)address);
    spin_unlock(&lock);
    return translation.present ? translation.address : PHYS_UNMAPPED;
}

struct block_range vm_range_of(const void *address)
{
    struct block_range range = {0};
    spin_lock(&lock);
    block_table_find(&ranges, (uintptr_t)address, &range);
    spin_unlock(&lock);
    return range;
}

struct block_range vm_range_from(uintptr_t address)
{
    struct block_range range = {0};
    spin_lock(&lock);
    block_table_find_from(&ranges, address, &range);
    spin_unlock(&lock);
    return range;
}

struct frames *vm_lock_frames(void)
{
    spin_lock(&lock);
    return &backing_frames;
}

void vm_unlock_frames(void)
{
    ASSERT_HELD(&lock);
    spin_unlock(&lock);
}

const struct memory_map *vm_memory_map(void)
{
    return boot_map;
}

size_t vm_free_pages(void)
{
    size_t pages = frames_free_pages(vm_lock_frames());
    vm_unlock_frames();
    return pages;
}

bool vm_clear_step(void)
{
    bool more = frames_clear_step(vm_lock_frames(), kmap_clear);
    vm_unlock_frames();
    return more;
}

bool vm_zeros_ready(size_t pages)
{
    bool ready = frames_next_are_cleared(vm_lock_frames(), pages);
    vm_unlock_frames();
    return ready;
}

bool vm_check(void)
{
    spin_lock(&lock);
    bool sound = frames_check(&backing_frames) && block_table_check(&ranges);
    spin_unlock(&lock);
    return sound;
}
