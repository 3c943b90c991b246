// Tracks the blocks of the kernel heap and of tasks' private heaps.
#include <cairn/kernel.h>

#include "arch/x86/spinlock.h"
#include "kernel/debug/blocks/tracker.h"
#include "kernel/debug/kasan/access.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/scheduler.h"
#include "lib/bits.h"
#include "mm/heap/pebble.h"
#include "mm/heap/size_class.h"
#include "mm/shadow/shadow.h"

// In front of a block lies a header, or the red zone of the block before.
#define LEAST_RED_ZONE 32

static struct spinlock heap_lock = RANKED_SPINLOCK(LOCK_RANK_QUARANTINE);
static struct spinlock private_lock = RANKED_SPINLOCK(LOCK_RANK_QUARANTINE);

static void lock_heap(void)
{
    spin_lock(&heap_lock);
}

static void unlock_heap(void)
{
    spin_unlock(&heap_lock);
}

static void lock_private(void)
{
    spin_lock(&private_lock);
}

static void unlock_private(void)
{
    spin_unlock(&private_lock);
}

// This bypasses the per-CPU cache, which may be in the middle of the request that asked for a trim.
static void release(const struct block_record *record)
{
    cairn_free(record->owner, (void *)record->node.address);
}

const struct allocator heap_allocator = {
    .name = "the kernel heap",
    .lead = LEAST_RED_ZONE,
    .least_red_zone = LEAST_RED_ZONE,
    .quarantine = 8 * MIB,
    .lock = lock_heap,
    .unlock = unlock_heap,
    .release = release,
};

const struct allocator private_allocator = {
    .name = "a task's private heap",
    .lead = LEAST_RED_ZONE,
    .least_red_zone = LEAST_RED_ZONE,
    .quarantine = 2 * MIB,
    .lock = lock_private,
    .unlock = unlock_private,
    .release = release,
};

// A pebble's header is longer than the red zone before every block, and its shadow may still say
// "freed". That would make an underflow look like a use after free.
static void poison_header(const struct block_request *request, void *block, size_t room)
{
    bool plain = !request->name && request->alignment <= 1 &&
                 !(request->flags & ~(MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_CLEAR));
    // Blocks as large as their alignment may be slots.
    bool may_be_slot =
        !request->name && request->alignment > PEBBLE_UNIT && room <= CLASS_ALIGNED_MAX;
    if ((!plain || room > CLASS_MAX_SIZE) && !may_be_slot)
        shadow_poison((uintptr_t)pebble_of(block), sizeof(struct pebble), SHADOW_HEAP);
}

// Records a block of `heap`, or else gives it back. Takes and may return null.
static void *track(const struct block_request *request, void *block, size_t room,
                   struct cairn_heap *heap)
{
    if (!block)
        return NULL;
    poison_header(request, block, room);
    if (tracker_add(request, block, room, heap))
        return block;
    kheap_trim();
    if (tracker_add(request, block, room, heap))
        return block;
    cairn_free(heap, block);
    return NULL;
}

// The heap itself calls `kheap_trim`, and so drains the quarantine, before it fails.
void *heap_blocks_allocate(const struct block_request *request)
{
    void *block = guarded_blocks_allocate(request);
    if (block)
        return block;
    size_t room = tracker_padded_size(BLOCK_FROM_HEAP, request->size);
    if (request->alignment == 0 && request->flags == 0 && !request->name)
        block = kmalloc_untracked(room);
    else
        block = cairn_alloc_ex(kheap(), room, request->alignment, request->flags, request->name);
    return track(request, block, room, kheap());
}

static struct cairn_heap *own_heap(void)
{
    return scheduler_current()->heap.heap;
}

static void *allocate_private(const struct block_request *request)
{
    size_t room = tracker_padded_size(BLOCK_FROM_PRIVATE_HEAP, request->size);
    void *block = private_heap_alloc(room, request->alignment, request->flags, request->name);
    if (!block) {
        tracker_drain(BLOCK_FROM_PRIVATE_HEAP);
        block = private_heap_alloc(room, request->alignment, request->flags, request->name);
    }
    return track(request, block, room, own_heap());
}

// The name is read first, so that a bad pointer faults with no lock held and nothing lost.
// Returns the length of the copy.
static size_t copy_name(char copy[CAIRN_NAME_SIZE], const char *name)
{
    size_t length = 0;
    for (; name && length < CAIRN_NAME_SIZE - 1 && name[length] != '\0'; length++)
        copy[length] = name[length];
    copy[length] = '\0';
    return length;
}

static void *serve(const struct block_request *request)
{
    return request->source == BLOCK_FROM_HEAP ? heap_blocks_allocate(request)
                                              : allocate_private(request);
}

static void *allocate(enum block_source source, size_t size, size_t alignment, uint32_t flags,
                      const char *name)
{
    char copy[CAIRN_NAME_SIZE];
    size_t length = copy_name(copy, name);
    if (name)
        access_check((uintptr_t)name, min_size(length + 1, CAIRN_NAME_SIZE - 1), false);
    struct block_request request = {
        .size = size,
        .alignment = alignment,
        .flags = flags,
        .name = length != 0 ? copy : NULL,
        .source = source,
    };
    return tracker_refuses(&request) ? NULL : serve(&request);
}

static void *allocate_cleared(enum block_source source, size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    return allocate(source, bytes, 0, MALLOC_FLAGS_CLEAR, NULL);
}

// A shrink must succeed with no free memory, as it does in the normal kernel. A guarded block, or
// one that contains a region, cannot move its end.
static void *shrink_in_place(const struct freeing_call *call, void *block, size_t size)
{
    struct block_record *record = tracker_lock_for_free(call, block);
    bool can = size <= record->size && !record->hosts && record->source != BLOCK_FROM_GUARDED_PAGES;
    if (can) {
        shadow_poison((uintptr_t)block, record->size, SHADOW_HEAP);
        shadow_unpoison((uintptr_t)block, size);
        record->size = size;
    }
    blocks_unlock();
    return can ? block : NULL;
}

// The block moves whenever it can, so that a use of the old pointer is found.
static void *resize(enum block_source source, const struct freeing_call *call, void *block,
                    size_t size)
{
    if (!block)
        return allocate(source, size, 0, 0, NULL);
    if (size == 0) {
        tracker_free(call, block);
        return NULL;
    }
    char name[CAIRN_NAME_SIZE];
    struct block_record old = *tracker_lock_for_free(call, block);
    copy_name(name, old.name);
    blocks_unlock();

    struct block_request request = {
        .size = size,
        .alignment = old.alignment_shift != 0 ? (size_t)1 << old.alignment_shift : 0,
        .flags = old.flags,
        .name = name[0] != '\0' ? name : NULL,
        .source = source,
        .replaced = block,
    };
    if (tracker_refuses(&request))
        return NULL;
    void *moved = serve(&request);
    if (!moved)
        return shrink_in_place(call, block, size);
    if (old.hosts)
        tracker_evacuate(block);
    memcpy(moved, block, min_size(size, old.size));
    tracker_free(call, block);
    return moved;
}

void *kasan_kmalloc(size_t size)
{
    return allocate(BLOCK_FROM_HEAP, size, 0, 0, NULL);
}

void *kasan_kmalloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name)
{
    return allocate(BLOCK_FROM_HEAP, size, alignment, flags, name);
}

void *kasan_kcalloc(size_t count, size_t size)
{
    return allocate_cleared(BLOCK_FROM_HEAP, count, size);
}

void *kasan_krealloc(void *block, size_t size)
{
    static const struct freeing_call call = {"krealloc", BLOCK_BY_MALLOC, KERNEL_HEAP_BITS, NULL};
    return resize(BLOCK_FROM_HEAP, &call, block, size);
}

void kasan_kfree(void *block)
{
    static const struct freeing_call call = {"kfree", BLOCK_BY_MALLOC, KERNEL_HEAP_BITS, NULL};
    tracker_free(&call, block);
}

static struct freeing_call private_call(const char *name)
{
    const struct cairn_heap *heap = own_heap();
    unsigned sources = heap ? SOURCE_BIT(BLOCK_FROM_PRIVATE_HEAP) : 0;
    return (struct freeing_call){name, BLOCK_BY_MALLOC, sources, heap};
}

void *kasan_task_malloc(size_t size)
{
    return allocate(BLOCK_FROM_PRIVATE_HEAP, size, 0, 0, NULL);
}

void *kasan_task_malloc_ex(size_t size, size_t alignment, uint32_t flags, const char *name)
{
    return allocate(BLOCK_FROM_PRIVATE_HEAP, size, alignment, flags, name);
}

void *kasan_task_calloc(size_t count, size_t size)
{
    return allocate_cleared(BLOCK_FROM_PRIVATE_HEAP, count, size);
}

void *kasan_task_realloc(void *block, size_t size)
{
    struct freeing_call call = private_call("task_realloc");
    return resize(BLOCK_FROM_PRIVATE_HEAP, &call, block, size);
}

void kasan_task_free(void *block)
{
    struct freeing_call call = private_call("task_free");
    tracker_free(&call, block);
}

void kasan_drain_private_heaps(void)
{
    tracker_drain(BLOCK_FROM_PRIVATE_HEAP);
}

void kasan_drain_kheap(void)
{
    tracker_drain(BLOCK_FROM_HEAP);
}
