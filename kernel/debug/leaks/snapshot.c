// Saves and restores the app's globals, which the linker keeps together.
#include "kernel/debug/leaks/snapshot.h"

#include <cairn/kernel.h>

#include "drivers/pci/pci.h"
#include "drivers/platform/ktimer.h"
#include "kernel/cxx/managers.h"
#include "kernel/debug/leaks/roots.h"
#include "kernel/debug/leaks/search.h"
#include "kernel/kmalloc/kmalloc.h"
#include "kernel/pools/pools.h"
#include "kernel/sched/task_list.h"
#include "lib/bits.h"
#include "mm/shadow/layout.h"
#include "mm/vm/vm.h"

static size_t size_of(const struct root_range *range)
{
    return (uintptr_t)range->end - (uintptr_t)range->start;
}

static bool lies_in_globals(uintptr_t address)
{
    for (size_t i = 0; i < ROOTS_APP_RANGES; i++) {
        if (address - (uintptr_t)roots_of_app[i].start < size_of(&roots_of_app[i]))
            return true;
    }
    return false;
}

static bool any_task_runs(void)
{
    uint32_t eflags = scheduler_lock();
    const struct task *task = task_list_oldest();
    while (task && (task->permanent || task->info.state == TASK_STATE_ENDED))
        task = task->newer;
    scheduler_unlock(eflags);
    return task != NULL;
}

// IDs only rise, so a pool that comes, or takes another's place, raises their sum.
static uint64_t sum_of_pool_ids(bool *any_in_globals)
{
    uint64_t sum = 0;
    struct pool_entry entry;
    struct pool_stats stats;
    for (size_t i = 0; pools_describe(i, &entry, &stats); i++) {
        sum += entry.id;
        *any_in_globals |= lies_in_globals(entry.base);
    }
    return sum;
}

// Returns null if there is none.
static const char *find_obstacle(const struct snapshot *snapshot)
{
    bool pool_in_globals = false;
    if (any_task_runs())
        return "a task is still running";
    if (ktimer_any_armed())
        return "a timer is still armed";
    if (pci_irq_any_attached())
        return "an IRQ handler is still attached";
    if (cxx_has_managers())
        return "a MemoryManager is still alive";
    if (sum_of_pool_ids(&pool_in_globals) != snapshot->pools || pool_in_globals)
        return "a pool is still registered";
    return NULL;
}

static void give_up(struct snapshot *snapshot, const char *reason)
{
    kprintf("fail: the app's globals are not put back between runs: %s\n", reason);
    snapshot_release(snapshot);
}

// Each range is followed in the copy by its shadow, which the program may have changed.
static size_t shadow_size_of(const struct root_range *range)
{
    uintptr_t start = (uintptr_t)range->start;
    return (size_t)(shadow_of(align_up((uintptr_t)range->end, SHADOW_GRANULE)) - shadow_of(start));
}

static void copy_part(char **kept, void *live, size_t size, bool restoring)
{
    memcpy(restoring ? live : *kept, restoring ? *kept : live, size);
    *kept += size;
}

static void copy_globals(char *kept, bool restoring)
{
    for (const struct root_range *range = roots_of_app; range < roots_of_app + ROOTS_APP_RANGES;
         range++) {
        copy_part(&kept, range->start, size_of(range), restoring);
        copy_part(&kept, shadow_of((uintptr_t)range->start), shadow_size_of(range), restoring);
    }
}

void snapshot_take(struct snapshot *snapshot)
{
    size_t size = 1; // so that there is a copy even of nothing
    for (size_t i = 0; i < ROOTS_APP_RANGES; i++)
        size += size_of(&roots_of_app[i]) + shadow_size_of(&roots_of_app[i]);
    bool ignored = false;
    *snapshot =
        (struct snapshot){.pages = bytes_to_pages(size), .pools = sum_of_pool_ids(&ignored)};
    kheap_trim();
    snapshot->copy = mmap(snapshot->pages, MALLOC_FLAGS_VIRTUAL);

    const char *obstacle = snapshot->copy ? find_obstacle(snapshot) : "no memory for a copy";
    if (!obstacle && search_app_holds_blocks())
        obstacle = "they already hold blocks";
    if (obstacle) {
        give_up(snapshot, obstacle);
        return;
    }
    copy_globals(snapshot->copy, false);
}

bool snapshot_restore(struct snapshot *snapshot)
{
    if (!snapshot->copy)
        return false;
    const char *obstacle = find_obstacle(snapshot);
    if (obstacle) {
        give_up(snapshot, obstacle);
        return false;
    }
    copy_globals(snapshot->copy, true);
    return true;
}

void snapshot_release(struct snapshot *snapshot)
{
    if (snapshot->copy)
        mmap_free(snapshot->copy, snapshot->pages);
    snapshot->copy = NULL;
}
