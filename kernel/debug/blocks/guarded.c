// Guarded blocks get pages of their own, so that even uninstrumented code faults at its bad access.
//
//     | guard page | unused ... | block | canary | guard page |
//
// The canary fills what alignment leaves over. A freed block's pages become unreachable too.
#include <cairn/kernel.h>

#include "arch/x86/spinlock.h"
#include "kernel/debug/blocks/tracker.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/kmalloc.h"
#include "lib/bits.h"
#include "lib/string.h"
#include "mm/shadow/shadow.h"
#include "mm/vm/paging.h"
#include "mm/vm/vm.h"

#define GUARD_PAGES 2
#define CANARY      0xC5

// These three are the heap's rules.
#define TINY_ALIGNMENT  8
#define PLAIN_ALIGNMENT 16
#define LEAST_ALIGNED   64

#define PLACE_FLAGS (MALLOC_FLAGS_VIRTUAL | MALLOC_FLAGS_PHYSICAL)
#define KNOWN_FLAGS                                                                                \
    (PLACE_FLAGS | MALLOC_FLAGS_CLEAR | MALLOC_FLAGS_LOW1MEG | MALLOC_FLAGS_LOW16MEG |             \
     MALLOC_FLAGS_LOW4GIG | MALLOC_FLAGS_ALIGNED)

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_QUARANTINE);
static struct guard_choice chosen;
static bool any_chosen; // read without the lock

static void lock_guarded(void)
{
    spin_lock(&lock);
}

static void unlock_guarded(void)
{
    spin_unlock(&lock);
}

// The frames stay with the mapping, which `mmap_free` takes back as usual.
static void revoke(uintptr_t base, size_t pages)
{
    vm_lock_frames();
    paging_revoke(base, pages);
    vm_unlock_frames();
}

static uintptr_t first_page(const struct block_record *record)
{
    return align_down(record->node.address, PAGE_SIZE);
}

static size_t own_pages(const struct block_record *record)
{
    return bytes_to_pages(record_end(record) - first_page(record));
}

static void revoke_pages(const struct block_record *record)
{
    revoke(first_page(record), own_pages(record));
}

static void release(const struct block_record *record)
{
    mmap_free((void *)(first_page(record) - PAGE_SIZE), own_pages(record) + GUARD_PAGES);
}

const struct allocator guarded_allocator = {
    .name = "the kernel heap",
    .least_red_zone = (GUARD_PAGES + 1) * PAGE_SIZE, // what a block weighs in quarantine
    .quarantine = 8 * MIB,
    .lock = lock_guarded,
    .unlock = unlock_guarded,
    .freed = revoke_pages,
    .release = release,
};

void kasan_guard(const struct guard_choice *choice)
{
    struct guard_choice copy = *choice;
    lock_guarded();
    chosen = copy;
    __atomic_store_n(&any_chosen, copy.by_size || copy.name[0] != '\0', __ATOMIC_RELAXED);
    unlock_guarded();
}

static bool is_chosen(const struct block_request *request)
{
    if (!__atomic_load_n(&any_chosen, __ATOMIC_RELAXED))
        return false;
    lock_guarded();
    bool by_size = chosen.by_size && request->size >= chosen.least && request->size <= chosen.most;
    bool by_name = request->name && strncmp(request->name, chosen.name, sizeof(chosen.name)) == 0;
    unlock_guarded();
    return by_size || by_name;
}

// The rest are the heap's to serve or to refuse.
static bool suits(const struct block_request *request)
{
    return request->size <= SIZE_MAX / 2 && request->alignment <= PAGE_SIZE &&
           !(request->flags & ~KNOWN_FLAGS) && (request->flags & PLACE_FLAGS) != PLACE_FLAGS;
}

static size_t alignment_for(const struct block_request *request)
{
    if (request->alignment > 1 || (request->flags & MALLOC_FLAGS_ALIGNED))
        return (size_t)2 << highest_bit(max_size(request->alignment, LEAST_ALIGNED) - 1);
    return request->size < PLAIN_ALIGNMENT ? TINY_ALIGNMENT : PLAIN_ALIGNMENT;
}

static void *try_to_allocate(struct block_request request)
{
    size_t room = align_up(request.size, alignment_for(&request));
    size_t pages = bytes_to_pages(room) + GUARD_PAGES;
    uint8_t *base = mmap(pages, request.flags);
    if (!base)
        return NULL;
    uint8_t *guard = base + (pages - 1) * PAGE_SIZE;
    uint8_t *block = guard - room;
    memset(block + request.size, CANARY, room - request.size);
    shadow_poison((uintptr_t)base, pages * PAGE_SIZE, SHADOW_HEAP);
    revoke((uintptr_t)base, 1);
    revoke((uintptr_t)guard, 1);

    request.source = BLOCK_FROM_GUARDED_PAGES;
    if (tracker_add(&request, block, room, NULL))
        return block;
    mmap_free(base, pages);
    return NULL;
}

void *guarded_blocks_allocate(const struct block_request *request)
{
    if (!is_chosen(request) || !suits(request))
        return NULL;
    void *block = try_to_allocate(*request);
    if (block)
        return block;
    kheap_trim();
    return try_to_allocate(*request);
}

uintptr_t guarded_blocks_find_damage(const struct block_record *record)
{
    for (uintptr_t byte = record_end(record); byte % PAGE_SIZE != 0; byte++) {
        if (*(const uint8_t *)byte != CANARY)
            return byte;
    }
    return 0;
}
