// A heap for each task that asks for one: the heap library again, with a limit.
#include "kernel/sched/private_heap.h"

#include "arch/x86/assert.h"
#include "kernel/core/bug.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/task_list.h"
#include "lib/bits.h"
#include "mm/vm/vm.h"

// The first bucket stays to the end, so it is small.
#define FIRST_BUCKET_SIZE (16 * KIB)

// Covers each task's `heap`, `limit` and `closed`. A task reads its own `heap` without it.
static struct spinlock heaps_lock = RANKED_SPINLOCK(LOCK_RANK_PRIVATE_HEAP_LIST);

static void *map_pages(size_t pages, uint32_t flags, void *context)
{
    struct private_heap *own = context;
    void *base = mmap(pages, flags);
    own->starved = !base;
    if (KASAN_ENABLED && base)
        kasan_add_heap_pages(base, pages);
    return base;
}

static void free_pages(void *base, size_t pages, void *context)
{
    (void)context;
    core_hooks.discard_objects((uintptr_t)base, pages * PAGE_SIZE);
    if (KASAN_ENABLED)
        kasan_remove_heap_pages(base, pages);
    mmap_free(base, pages);
}

static void lock_heap(void *context)
{
    spin_lock(&((struct private_heap *)context)->lock);
}

static void unlock_heap(void *context)
{
    spin_unlock(&((struct private_heap *)context)->lock);
}

// Trims the kernel's caches only if RAM ran out, and not if the task merely reached its own limit.
static void reclaim(void *context)
{
    struct private_heap *own = context;
    if (own->starved)
        kheap_trim();
    own->starved = false;
}

static void try_to_create(struct private_heap *own)
{
    struct cairn_config config = kheap_tracked_hooks();
    config.context = own;
    config.mmap = map_pages;
    config.mmap_free = free_pages;
    config.lock = lock_heap;
    config.unlock = unlock_heap;
    config.reclaim = reclaim;
    config.initial_size = FIRST_BUCKET_SIZE;

    spin_lock(&heaps_lock);
    config.limit = own->limit;
    if (!own->heap && !own->closed) {
        if (LOCKDEP_ENABLED)
            own->lock.rank = LOCK_RANK_PRIVATE_HEAP;
        own->heap = cairn_heap_create(&config);
    }
    spin_unlock(&heaps_lock);
}

// Returns the caller's heap, or null if it has none and none can be made.
static struct cairn_heap *provide_heap(void)
{
    struct private_heap *own = &scheduler_current()->heap;
    if (LIKELY(own->heap))
        return own->heap;
    try_to_create(own);
    if (!own->heap) {
        reclaim(own);
        try_to_create(own);
    }
    return own->heap;
}

// Returns the caller's heap. If it has none, `block` cannot be its own, and is reported.
static struct cairn_heap *heap_for(const void *block)
{
    struct cairn_heap *heap = scheduler_current()->heap.heap;
    if (!heap)
        bug_report("invalid-free", "at %p: this task has no private heap", block);
    return heap;
}

void private_heap_close(struct private_heap *own)
{
    spin_lock(&heaps_lock);
    struct cairn_heap *heap = own->heap;
    own->heap = NULL;
    own->closed = true;
    spin_unlock(&heaps_lock);
    if (KASAN_ENABLED && heap)
        kasan_drain_private_heaps();
    cairn_heap_destroy(heap);
}

void *task_malloc(size_t size)
{
    if (KASAN_ENABLED)
        return kasan_task_malloc(size);
    struct cairn_heap *heap = provide_heap();
    return heap ? cairn_alloc(heap, size) : NULL;
}

void *private_heap_alloc(size_t size, size_t alignment, uint32_t flags, const char *name)
{
    struct cairn_heap *heap = provide_heap();
    return heap ? cairn_alloc_ex(heap, size, alignment, flags, name) : NULL;
}

void *task_malloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name)
{
    if (KASAN_ENABLED)
        return kasan_task_malloc_ex(size, alignment, flags, name);
    return private_heap_alloc(size, alignment, flags, name);
}

void *task_calloc(size_t count, size_t size)
{
    if (KASAN_ENABLED)
        return kasan_task_calloc(count, size);
    struct cairn_heap *heap = provide_heap();
    return heap ? cairn_calloc(heap, count, size) : NULL;
}

void *task_realloc(void *block, size_t size)
{
    if (KASAN_ENABLED)
        return kasan_task_realloc(block, size);
    struct cairn_heap *heap = block ? heap_for(block) : provide_heap();
    return heap ? cairn_realloc(heap, block, size) : NULL;
}

void task_free(void *block)
{
    if (KASAN_ENABLED) {
        kasan_task_free(block);
        return;
    }
    struct cairn_heap *heap = block ? heap_for(block) : NULL;
    if (heap)
        cairn_free(heap, block);
}

bool task_heap_check(void)
{
    struct cairn_heap *heap = scheduler_current()->heap.heap;
    return !heap || cairn_heap_check(heap);
}

// Returns null if there is no such task, or it is ending. While `heaps_lock` is held, a task that
// is found cannot end.
static struct private_heap *find_open(task_id id)
{
    ASSERT_HELD(&heaps_lock);
    uint32_t eflags = scheduler_lock();
    struct task *task = task_list_find(id);
    struct private_heap *own = task && !task->heap.closed ? &task->heap : NULL;
    scheduler_unlock(eflags);
    return own;
}

enum task_result task_heap_set_limit(task_id id, size_t limit)
{
    enum task_result result = TASK_OK;
    spin_lock(&heaps_lock);
    struct private_heap *own = find_open(id);
    if (KASAN_ENABLED && own && own->heap)
        kasan_drain_private_heaps();
    if (!own)
        result = TASK_UNKNOWN;
    else if (own->heap && !cairn_heap_set_limit(own->heap, limit))
        result = TASK_OVER_LIMIT;
    else
        own->limit = limit;
    spin_unlock(&heaps_lock);
    return result;
}

enum task_result task_heap_stats(task_id id, struct cairn_stats *stats)
{
    struct cairn_stats found = {0};
    spin_lock(&heaps_lock);
    const struct private_heap *own = find_open(id);
    if (KASAN_ENABLED && own && own->heap)
        kasan_drain_private_heaps();
    if (own && own->heap)
        cairn_heap_stats(own->heap, &found);
    else if (own)
        found.limit = own->limit;
    spin_unlock(&heaps_lock);
    *stats = found;
    return own ? TASK_OK : TASK_UNKNOWN;
}
