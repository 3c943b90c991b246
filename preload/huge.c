// Finds the pages of huge blocks: in retained memory if it has them, and else in a new mapping.
#include "preload/huge.h"

#include <string.h>

#include "preload/huge_table.h"
#include "preload/lock.h"
#include "preload/os.h"
#include "preload/process.h"
#include "preload/retained.h"

// A block grows to a multiple of this, so that growth in small steps seldom needs a system call.
#define GROWTH_STEP MIB
// The largest block that is cleared or copied in order to reuse pages. A larger one may well be
// sparse, and writing it would make all of it resident.
#define MAX_WRITTEN_BYTES (32 * MIB)
// A copy needs address space for two blocks, so it is limited to 1/COPY_SHARE of the rlimit.
#define COPY_SHARE 8

// Returns 0 for a size at which the difference of two pointers would overflow.
static size_t whole_pages(size_t size)
{
    return size > PTRDIFF_MAX - GROWTH_STEP ? 0 : align_up(max_size(size, 1), CAIRN_PAGE_SIZE);
}

// More retained memory could not have served a block that is too large to be retained.
static void note_miss(size_t block_size, size_t new_bytes)
{
    if (block_size > RETAINED_MAX_BYTES)
        return;
    lock_take();
    retained_note_miss(new_bytes);
    lock_release();
}

static void *map(size_t size, size_t alignment)
{
    void *base = os_map(size, alignment);

    if (base)
        note_miss(size, size);
    return base;
}

static void clear(void *base, size_t size)
{
    if (size <= MAX_WRITTEN_BYTES || !os_purge(base, size))
        memset(base, 0, size);
}

static void *take_pages(size_t size, size_t alignment, uint32_t flags)
{
    lock_take();
    void *base = retained_take(size, alignment);
    lock_release();

    if (!base)
        return map(size, alignment);
    if (flags & MALLOC_FLAGS_CLEAR)
        clear(base, size);
    return base;
}

static void give_pages(void *base, size_t size)
{
    if (size > RETAINED_MAX_BYTES) {
        os_unmap(base, size);
        return;
    }
    lock_take();
    retained_add(base, size);
    lock_release();
}

// The functions that grow a block return false with the block as it was.

static bool move_to(struct huge_record *record, char *target, size_t size)
{
    if (!target)
        return false;
    memcpy(target, record->block, record->size);
    give_pages(record->block, record->size);
    record->block = target;
    record->size = size;
    return true;
}

// Even with a copy, retained pages are cheaper than the faults that new ones would cost.
static bool grow_into_retained(struct huge_record *record, size_t size)
{
    if (size > MAX_WRITTEN_BYTES || size > os_address_limit() / COPY_SHARE)
        return false;
    lock_take();
    bool in_place = retained_take_at(record->block + record->size, size - record->size);
    void *target = in_place ? NULL : retained_take(size, CAIRN_PAGE_SIZE);
    lock_release();

    if (in_place)
        record->size = size;
    return in_place || move_to(record, target, size);
}

static bool grow_by_remapping(struct huge_record *record, size_t size)
{
    void *block = os_remap(record->block, record->size, size);

    if (!block)
        return false;
    note_miss(size, size - record->size);
    record->block = block;
    record->size = size;
    return true;
}

// A block made of retained runs may span several mappings, and then only a copy can move it.
static bool grow(struct huge_record *record, size_t size)
{
    return grow_into_retained(record, size) || grow_by_remapping(record, size) ||
           move_to(record, take_pages(size, CAIRN_PAGE_SIZE, 0), size);
}

static bool resize(struct huge_record *record, size_t size)
{
    if (size <= record->size) {
        if (record->size - size >= GROWTH_STEP) {
            give_pages(record->block + size, record->size - size);
            record->size = size;
        }
        return true;
    }
    if (grow(record, align_up(size, GROWTH_STEP)))
        return true;
    process_trim();
    return grow(record, size);
}

void *huge_alloc(size_t size, size_t alignment, uint32_t flags)
{
    struct cairn_heap *heap = process_heap();

    size = whole_pages(size);
    alignment = max_size(alignment, CAIRN_PAGE_SIZE);
    struct huge_record *record = size && heap ? cairn_alloc(heap, sizeof *record) : NULL;
    if (!record)
        return NULL;

    void *block = take_pages(size, alignment, flags);
    if (!block) {
        process_trim();
        block = take_pages(size, alignment, flags);
    }
    if (!block) {
        cairn_free(heap, record);
        return NULL;
    }
    *record = (struct huge_record){.block = block, .size = size};
    huge_table_insert(record);
    return block;
}

size_t huge_size(const void *block)
{
    return huge_is_possible(block) ? huge_table_size(block) : 0;
}

bool huge_free(void *block)
{
    struct huge_record *record = huge_is_possible(block) ? huge_table_remove(block) : NULL;

    if (!record)
        return false;
    give_pages(block, record->size);
    cairn_free(process_heap(), record);
    return true;
}

void *huge_resize(void *block, size_t size)
{
    size = whole_pages(size);
    struct huge_record *record = size ? huge_table_remove(block) : NULL;
    if (!record)
        return NULL;

    void *resized = resize(record, size) ? record->block : NULL;
    huge_table_insert(record);
    return resized;
}
