// The kernel's pools: mm/pool under a lock, with tasks as the owners.
//
// Results are stored through the caller's pointers after the lock is released, so that a bad
// pointer ends only the caller.
#include "kernel/pools/pools.h"

#include <cairn/kernel.h>

#include "arch/x86/spinlock.h"
#include "kernel/core/bug.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/pools/kasan.h"
#include "kernel/sched/task.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/vm/vm.h"

#define MAIN_SHARE       64 // of free RAM
#define MAIN_MOST_PAGES  (16 * MIB / PAGE_SIZE)
#define MAIN_PRIORITY    0
#define RESERVE_SHARE    4 // of the main pool's size
#define RESERVE_PRIORITY (-100)
#define LISTED_BLOCKS    4 // in the report on an ended task

struct reclaimed {
    struct pool_usage total;
    struct {
        void *block;
        size_t size;
    } listed[LISTED_BLOCKS];
};

static struct pool_vector vector;
static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_POOLS);

// With IRQs off, as in a handler, the kernel is the owner. Otherwise a handler's chunk would be
// reclaimed when the task that it interrupted ends.
static pool_owner current_owner(void)
{
    task_id task = irqs_enabled() ? task_current() : 0;
    return task != 0 ? task : POOL_OWNER_KERNEL;
}

static bool is_mapped(const void *start, size_t size)
{
    uintptr_t address = (uintptr_t)start;
    if (size > UINTPTR_MAX - address)
        return false;
    uintptr_t end = address + size;
    for (size_t left = bytes_to_pages(end - align_down(address, PAGE_SIZE)); left > 0; left--) {
        if (virt_to_phys((const void *)address) == PHYS_UNMAPPED)
            return false;
        address += PAGE_SIZE;
    }
    return true;
}

enum pool_result addpool(struct pool *pool, pool_id *id)
{
    if (!is_mapped(pool, sizeof(*pool)) || !is_mapped(pool->p_base, pool->p_size))
        return POOL_MALFORMED_POOL;
    if (!is_mapped(pool->p_name, 1) || !is_mapped(pool->p_name->text, pool->p_name->length + 1U))
        return POOL_MALFORMED_NAME;
    pool_id added;
    spin_lock(&lock);
    enum pool_result result = (KASAN_ENABLED ? kasan_pool_add : pool_add)(&vector, pool, &added);
    spin_unlock(&lock);
    if (result == POOL_OK && id)
        *id = added;
    return result;
}

enum pool_result rempool(pool_id id)
{
    spin_lock(&lock);
    enum pool_result result = (KASAN_ENABLED ? kasan_pool_remove : pool_remove)(&vector, id);
    spin_unlock(&lock);
    return result;
}

enum pool_result findpool(const char *name, pool_id *id)
{
    char copy[POOL_NAME_MAX + 1];
    if (!name || format_text(copy, sizeof(copy), "%s", name) > POOL_NAME_MAX)
        return POOL_NOT_FOUND;
    pool_id found;
    spin_lock(&lock);
    enum pool_result result = pool_find(&vector, copy, &found);
    spin_unlock(&lock);
    if (result == POOL_OK)
        *id = found;
    return result;
}

static enum pool_result take_chunk(size_t size, void **block)
{
    pool_owner owner = current_owner();
    void *taken;
    spin_lock(&lock);
    enum pool_result result =
        (KASAN_ENABLED ? kasan_pool_getmem : pool_getmem)(&vector, size, owner, &taken);
    spin_unlock(&lock);
    if (result == POOL_OK)
        *block = taken;
    return result;
}

enum pool_result getmem(size_t size, void **block)
{
    if (KASAN_ENABLED && kasan_pool_refuses(size))
        return POOL_NO_CHUNK;

    enum pool_result result = take_chunk(size, block);
    if (KASAN_ENABLED && result == POOL_NO_CHUNK) {
        kheap_trim(); // it may be the sanitizer's record that found no room
        result = take_chunk(size, block);
    }
    return result;
}

enum pool_result freemem(void *block)
{
    spin_lock(&lock);
    enum pool_result result = (KASAN_ENABLED ? kasan_pool_freemem : pool_freemem)(&vector, block);
    spin_unlock(&lock);
    return result;
}

enum pool_result findfreechunk(size_t size, struct chunk **chunk)
{
    struct chunk *found;
    spin_lock(&lock);
    if (KASAN_ENABLED)
        kasan_drain_pools();
    enum pool_result result = pool_find_free_chunk(&vector, size, &found);
    spin_unlock(&lock);
    if (result == POOL_OK)
        *chunk = found;
    return result;
}

enum pool_result splitchunk(struct chunk *chunk, size_t size, pool_owner owner, void **block)
{
    if (KASAN_ENABLED && kasan_pool_refuses(size))
        return POOL_CHUNK_TOO_SMALL;

    void *taken;
    spin_lock(&lock);
    enum pool_result result = (KASAN_ENABLED ? kasan_pool_split_chunk : pool_split_chunk)(
        &vector, chunk, size, owner, &taken);
    spin_unlock(&lock);
    if (result == POOL_OK)
        *block = taken;
    return result;
}

enum pool_result coalesce(struct chunk *first, struct chunk *second)
{
    spin_lock(&lock);
    enum pool_result result =
        (KASAN_ENABLED ? kasan_pool_coalesce : pool_coalesce)(&vector, first, second);
    spin_unlock(&lock);
    return result;
}

static void note_reclaimed(void *block, size_t size, void *context)
{
    struct reclaimed *reclaimed = context;
    size_t index = reclaimed->total.chunks++;
    reclaimed->total.bytes += size;
    if (index < LISTED_BLOCKS) {
        reclaimed->listed[index].block = block;
        reclaimed->listed[index].size = size;
    }
}

static void report_reclaimed(task_id task, const struct reclaimed *reclaimed)
{
    char name[TASK_NAME_SIZE];
    char escaped[FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE)];
    size_t chunks = reclaimed->total.chunks;
    kprintf("pools: task %u \"%s\" ended; reclaimed %zu bytes in %zu chunk%s\n", task,
            format_escape(escaped, sizeof(escaped), task_name_of(task, name)),
            reclaimed->total.bytes, chunks, chunks == 1 ? "" : "s");
    for (size_t i = 0; i < min_size(chunks, LISTED_BLOCKS); i++)
        kprintf("  %zu bytes at %p\n", reclaimed->listed[i].size, reclaimed->listed[i].block);
    if (chunks > LISTED_BLOCKS)
        kprintf("  and %zu more\n", chunks - LISTED_BLOCKS);
}

static void reclaim(task_id task)
{
    struct reclaimed reclaimed = {0};
    spin_lock(&lock);
    enum pool_result result = (KASAN_ENABLED ? kasan_pool_reclaim : pool_reclaim)(
        &vector, task, note_reclaimed, &reclaimed);
    spin_unlock(&lock);
    if (reclaimed.total.chunks != 0)
        report_reclaimed(task, &reclaimed);
    if (result != POOL_OK)
        bug_report("heap-corruption", "while reclaiming the chunks of task %u: %s; see `pools`",
                   task, pool_result_text(result));
}

static bool add_boot_pool(const struct pool_name *name, size_t pages, int32_t priority)
{
    struct pool *pool = mmap(pages, MALLOC_FLAGS_VIRTUAL);
    if (!pool)
        return false;
    *pool = (struct pool){
        .p_base = pool, .p_size = pages * PAGE_SIZE, .p_pri = priority, .p_name = name};
    return addpool(pool, NULL) == POOL_OK;
}

bool pools_init(void)
{
    static const struct pool_name main_name = POOL_NAME("main");
    static const struct pool_name reserve_name = POOL_NAME("reserve");
    static struct task_exit_hook hook = {.run = reclaim};

    task_on_exit(&hook);
    size_t pages = min_size(vm_free_pages() / MAIN_SHARE, MAIN_MOST_PAGES);
    return add_boot_pool(&main_name, pages, MAIN_PRIORITY) &&
           add_boot_pool(&reserve_name, pages / RESERVE_SHARE, RESERVE_PRIORITY);
}

struct pool_usage pools_usage_of(pool_owner owner)
{
    spin_lock(&lock);
    struct pool_usage usage = pool_usage_of(&vector, owner);
    spin_unlock(&lock);
    return usage;
}

pool_owner pools_next_owner(pool_owner after)
{
    spin_lock(&lock);
    if (KASAN_ENABLED)
        kasan_drain_pools();
    pool_owner next = pool_next_owner(&vector, after);
    spin_unlock(&lock);
    return next;
}

bool pools_describe(size_t index, struct pool_entry *entry, struct pool_stats *stats)
{
    spin_lock(&lock);
    if (KASAN_ENABLED)
        kasan_drain_pools();
    bool exists = index < vector.count;
    if (exists) {
        *entry = vector.entries[index];
        *stats = pool_get_stats(entry);
    }
    spin_unlock(&lock);
    return exists;
}

struct pool_vector *pools_lock(void)
{
    spin_lock(&lock);
    return &vector;
}

void pools_unlock(void)
{
    spin_unlock(&lock);
}

bool pools_check(void)
{
    spin_lock(&lock);
    bool sound = pool_check(&vector);
    spin_unlock(&lock);
    return sound;
}
