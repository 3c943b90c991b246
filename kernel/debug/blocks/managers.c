// Tracks `new`, `delete` and the blocks of MemoryManagers.
#include "kernel/cxx/managers.h"

#include "kernel/cxx/kasan.h"
#include "kernel/debug/blocks/tracker.h"
#include "kernel/kmalloc/kmalloc.h"
#include "lib/bits.h"
#include "mm/region/region.h"

#define HEADER_SIZE    8
#define LEAST_RED_ZONE 24 // with the next header, as much as in the heap
#define DELETE_BITS    (KERNEL_HEAP_BITS | SOURCE_BIT(BLOCK_FROM_MANAGER))

// A block whose header is damaged stays in use, for `check` to report.
static void release(const struct block_record *record)
{
    region_free(record->owner, (void *)record->node.address);
}

const struct allocator manager_allocator = {
    .name = "another MemoryManager",
    .lead = HEADER_SIZE,
    .least_red_zone = LEAST_RED_ZONE,
    .quarantine = 2 * MIB,
    .lock = cxx_lock_managers,
    .unlock = cxx_unlock_managers,
    .release = release,
};

// Needs the managers' lock. If there is no room for a red zone, the next chunk's header serves as
// one.
static void *take(struct region *region, const struct block_request *request, size_t *room)
{
    *room = tracker_padded_size(BLOCK_FROM_MANAGER, request->size);
    void *block = region_alloc(region, *room, request->alignment);
    while (!block && tracker_release_older_half(BLOCK_FROM_MANAGER))
        block = region_alloc(region, *room, request->alignment);
    if (!block) {
        *room = request->size;
        block = region_alloc(region, *room, request->alignment);
    }
    return block;
}

// Sets `*untracked` if there was room for the block but not for its record.
static void *try_to_allocate(const void *manager, struct block_request request, bool *untracked)
{
    struct region *region;
    cxx_lock_managers();
    if (!cxx_region_of(manager, &region)) {
        cxx_unlock_managers();
        request.source = BLOCK_FROM_HEAP;
        return heap_blocks_allocate(&request);
    }
    size_t room;
    request.source = BLOCK_FROM_MANAGER;
    void *block = region ? take(region, &request, &room) : NULL;
    if (block && !tracker_add(&request, block, room, region)) {
        region_free(region, block);
        block = NULL;
        *untracked = true;
    }
    cxx_unlock_managers();
    return block;
}

// A null `manager` is the active one.
static void *allocate(const void *manager, size_t size, size_t alignment, enum block_family family)
{
    struct region *region;
    cxx_lock_managers();
    enum block_source source =
        cxx_region_of(manager, &region) ? BLOCK_FROM_MANAGER : BLOCK_FROM_HEAP;
    cxx_unlock_managers();
    struct block_request request = {
        .size = size, .alignment = alignment, .source = source, .family = family};
    if (tracker_refuses(&request))
        return NULL;

    bool untracked = false;
    void *block = try_to_allocate(manager, request, &untracked);
    if (!untracked)
        return block;
    kheap_trim();
    return try_to_allocate(manager, request, &untracked);
}

void *kasan_new(size_t size, size_t alignment)
{
    return allocate(NULL, size, alignment, BLOCK_BY_NEW);
}

void *kasan_new_array(size_t size, size_t alignment)
{
    return allocate(NULL, size, alignment, BLOCK_BY_NEW_ARRAY);
}

void kasan_delete(void *block)
{
    static const struct freeing_call call = {"delete", BLOCK_BY_NEW, DELETE_BITS, NULL};
    tracker_free(&call, block);
}

void kasan_delete_array(void *block)
{
    static const struct freeing_call call = {"delete[]", BLOCK_BY_NEW_ARRAY, DELETE_BITS, NULL};
    tracker_free(&call, block);
}

void *kasan_manager_malloc(void *manager, size_t size, size_t alignment)
{
    return allocate(manager, size, alignment, BLOCK_BY_MALLOC);
}

void kasan_manager_free(void *manager, void *block)
{
    struct freeing_call call = {"MemoryManager::free", BLOCK_BY_MALLOC, KERNEL_HEAP_BITS, NULL};
    struct region *region;
    if (cxx_region_of(manager, &region)) {
        call.sources = region ? SOURCE_BIT(BLOCK_FROM_MANAGER) : 0;
        call.owner = region;
    }
    tracker_free(&call, block);
}

void kasan_drain_managers(void)
{
    tracker_release_all(BLOCK_FROM_MANAGER);
}
