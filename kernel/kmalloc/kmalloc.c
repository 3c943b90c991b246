// kmalloc and its family: the heap library, given this kernel's pages, lock and reports.
//
// Plain requests go through a per-CPU cache, which needs no lock: only that IRQs are off. `kmalloc`
// and `kfree` themselves are in entry.asm.
#include "kernel/kmalloc/kmalloc.h"

#include <cairn/kernel.h>

#include "arch/x86/spinlock.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/percpu_cache.h"
#include "kernel/kmalloc/report.h"
#include "lib/bits.h"
#include "mm/vm/vm.h"

#define FIRST_BUCKET_MAX_PAGES (64 * MIB / PAGE_SIZE)
#define FIRST_BUCKET_RAM_SHARE 8

// The most that a call through the cache copies or clears, since it does so with IRQs off.
#define CACHE_MAX_COPY (2 * KIB)

static struct cairn_heap *heap;
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_KERNEL_HEAP);

static void *map_pages(size_t pages, uint32_t flags, void *context)
{
    (void)context;
    return mmap(pages, flags);
}

// In the normal kernel, the two `tracked` hooks do just what the plain ones do.
static void *map_tracked_pages(size_t pages, uint32_t flags, void *context)
{
    void *base = map_pages(pages, flags, context);
    if (KASAN_ENABLED && base)
        kasan_add_heap_pages(base, pages);
    return base;
}

static void free_pages(void *base, size_t pages, void *context)
{
    (void)context;
    mmap_free(base, pages);
}

static bool resize_pages(void *base, size_t pages, size_t new_pages, uint32_t flags, void *context)
{
    (void)context;
    return mmap_resize(base, pages, new_pages, flags);
}

static bool resize_tracked_pages(void *base, size_t pages, size_t new_pages, uint32_t flags,
                                 void *context)
{
    bool resized = resize_pages(base, pages, new_pages, flags, context);
    if (KASAN_ENABLED && resized && new_pages > pages)
        kasan_add_heap_pages((char *)base + pages * PAGE_SIZE, new_pages - pages);
    return resized;
}

static bool zeros_ready(size_t pages, void *context)
{
    (void)context;
    return vm_zeros_ready(pages);
}

static bool is_mapped(const void *address, void *context)
{
    (void)context;
    return virt_to_phys(address) != PHYS_UNMAPPED;
}

static void lock_heap(void *context)
{
    (void)context;
    spin_lock(&lock);
}

static void unlock_heap(void *context)
{
    (void)context;
    spin_unlock(&lock);
}

static void reclaim(void *context)
{
    (void)context;
    kheap_trim();
}

struct cairn_config kheap_hooks(void)
{
    return (struct cairn_config){
        .mmap = map_pages,
        .mmap_free = free_pages,
        .mmap_resize = resize_pages,
        .report = kheap_report,
        .reclaim = reclaim,
        .clear_unlocked = true,
        .zeros_ready = zeros_ready,
        .is_mapped = is_mapped,
    };
}

struct cairn_config kheap_tracked_hooks(void)
{
    struct cairn_config config = kheap_hooks();
    config.mmap = map_tracked_pages;
    config.mmap_resize = resize_tracked_pages;
    return config;
}

bool kheap_init(void)
{
    size_t pages = min_size(FIRST_BUCKET_MAX_PAGES, vm_free_pages() / FIRST_BUCKET_RAM_SHARE);
    struct cairn_config config = kheap_tracked_hooks();
    config.initial_size = pages * PAGE_SIZE;
    config.lock = lock_heap;
    config.unlock = unlock_heap;
    heap = cairn_heap_create(&config);
    return heap && percpu_cache_add(heap, 0, 1);
}

struct cairn_heap *kheap(void)
{
    return heap;
}

void kheap_drain_quarantine(void)
{
    if (KASAN_ENABLED)
        kasan_drain_kheap();
}

void kheap_stats(struct cairn_stats *stats)
{
    kheap_drain_quarantine();
    cairn_heap_stats(heap, stats);
}

void kheap_trim(void)
{
    if (KASAN_ENABLED)
        kasan_trim();
    percpu_caches_drain();
    cairn_heap_trim(heap);
}

void *kmalloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name)
{
    if (KASAN_ENABLED)
        return kasan_kmalloc_ex(size, alignment, flags, name);
    return cairn_alloc_ex(heap, size, alignment, flags, name);
}

void *kcalloc(size_t count, size_t size)
{
    if (KASAN_ENABLED)
        return kasan_kcalloc(count, size);
    if ((uint64_t)count * size > CACHE_MAX_COPY)
        return cairn_calloc(heap, count, size);
    uint32_t eflags = irq_save();
    void *block = cairn_cache_calloc(percpu_cache_of(cpu_index()), count, size);
    irq_restore(eflags);
    return block;
}

void *krealloc(void *block, size_t size)
{
    if (KASAN_ENABLED)
        return kasan_krealloc(block, size);
    if (size > CACHE_MAX_COPY)
        return cairn_realloc(heap, block, size);
    uint32_t eflags = irq_save();
    void *resized = cairn_cache_realloc(percpu_cache_of(cpu_index()), block, size);
    irq_restore(eflags);
    return resized;
}

bool kheap_check(void)
{
    return cairn_heap_check(heap);
}
