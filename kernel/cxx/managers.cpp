// MemoryManager, over mm/region or the kernel heap, and which manager serves which call.
#include "kernel/cxx/managers.h"

#include <cairn/kernel.h>

#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "kernel/core/bug.h"
#include "kernel/cxx/kasan.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/kmalloc.h"
#include "mm/region/region.h"

namespace
{

constexpr uint64_t PERCENT = 100;

// Covers the list of managers and every region. No other allocator is called while it is held.
spinlock managers_lock = RANKED_SPINLOCK(LOCK_RANK_MANAGERS);

class Locked
{
public:
    Locked() { spin_lock(&managers_lock); }
    ~Locked() { spin_unlock(&managers_lock); }
    Locked(const Locked &) = delete;
    Locked &operator=(const Locked &) = delete;
};

void *alloc_in_kernel_heap(size_t size, size_t alignment)
{
    if (alignment == 0)
        return kmalloc(size);
    return kmalloc_ex(size, alignment, MALLOC_FLAGS_VIRTUAL, nullptr);
}

// These two take a manager's `state_`, which is null if it is disabled.

void *alloc_in(void *state, size_t size, size_t alignment)
{
    ASSERT_HELD(&managers_lock);
    return state == nullptr ? nullptr : region_alloc(static_cast<region *>(state), size, alignment);
}

region_result free_in(void *state, void *block)
{
    ASSERT_HELD(&managers_lock);
    return state == nullptr ? REGION_FOREIGN : region_free(static_cast<region *>(state), block);
}

void report(const char *kind, const void *address, const char *detail, size_t region_start)
{
    bug_report(kind, "at %p: %s (MemoryManager over 0x%08zx)", address, detail, region_start);
}

void report_free(region_result result, const void *block, size_t region_start)
{
    switch (result) {
    case REGION_FREED:
        break;
    case REGION_FOREIGN:
        report("invalid-free", block, "not a block of this manager", region_start);
        break;
    case REGION_INTERIOR:
        report("invalid-free", block, "inside a block, not at its start", region_start);
        break;
    case REGION_DOUBLE_FREE:
        report("double-free", block, "the block is already free", region_start);
        break;
    case REGION_DAMAGED:
        report("heap-corruption", block, "a header next to the block was overwritten",
               region_start);
        break;
    }
}

} // namespace

// The users' managers that are alive, and the one that stands for the kernel heap.
class MemoryManagers
{
public:
    // Constant-initialised, so that it is ready for the first global constructor.
    static MemoryManager kernel_heap;

    static bool any() { return peek(newest) != nullptr; }

    static void add(MemoryManager *manager)
    {
        const Locked locked;

        if (KASAN_ENABLED && manager->state_ != nullptr)
            kasan_add_region(manager->start_, manager->end_ - manager->start_);
        manager->older_ = newest;
        manager->previous_ = MemoryManager::activeMemoryManager;
        newest = manager;
        MemoryManager::activeMemoryManager = manager;
    }

    static void remove(const MemoryManager *manager)
    {
        const Locked locked;
        unlink(manager);
    }

    static void forget(uintptr_t start, size_t size)
    {
        const Locked locked;

        for (MemoryManager *manager = newest; manager != nullptr; manager = manager->older_) {
            if (reinterpret_cast<uintptr_t>(manager) - start < size ||
                manager->start_ - start < size) {
                unlink(manager);
                manager->state_ = nullptr;
            }
        }
    }

    // These two find the manager and use it under one lock, since another task may destroy it.
    // The kernel heap never goes, so while it is the only one they need no lock.

    static void *allocate(size_t size, size_t alignment)
    {
        if (peek(MemoryManager::activeMemoryManager) != &kernel_heap) {
            const Locked locked;
            const MemoryManager *manager = MemoryManager::activeMemoryManager;

            if (manager != &kernel_heap)
                return manager == nullptr ? nullptr : alloc_in(manager->state_, size, alignment);
        }
        return alloc_in_kernel_heap(size, alignment);
    }

    static void release(void *block)
    {
        size_t region_start = 0;
        region_result result = REGION_FREED;

        if (peek(newest) != nullptr) {
            const Locked locked;

            if (const MemoryManager *owner = owner_of(block)) {
                region_start = owner->start_;
                result = free_in(owner->state_, block);
            }
        }
        if (region_start == 0)
            kfree(block);
        else
            report_free(result, block, region_start);
    }

    static void *allocate_from(const MemoryManager *manager, size_t size, size_t alignment)
    {
        if (manager == &kernel_heap)
            return alloc_in_kernel_heap(size, alignment);
        const Locked locked;
        return alloc_in(manager->state_, size, alignment);
    }

    static void release_to(const MemoryManager *manager, void *block)
    {
        if (block == nullptr || manager == &kernel_heap) {
            kfree(block);
            return;
        }
        region_result result = REGION_FREED;
        {
            const Locked locked;
            result = free_in(manager->state_, block);
        }
        report_free(result, block, manager->start_);
    }

    static region *region_of(const MemoryManager *manager)
    {
        return manager == nullptr ? nullptr : static_cast<region *>(manager->state_);
    }

private:
    static MemoryManager *peek(MemoryManager *const &shared)
    {
        return __atomic_load_n(&shared, __ATOMIC_RELAXED);
    }

    static void unlink(const MemoryManager *manager)
    {
        ASSERT_HELD(&managers_lock);
        if (KASAN_ENABLED && manager->state_ != nullptr)
            kasan_remove_region(manager->start_, manager->end_ - manager->start_);
        for (MemoryManager **link = &newest; *link != nullptr;) {
            if ((*link)->previous_ == manager)
                (*link)->previous_ = manager->previous_;
            if (*link == manager)
                *link = manager->older_;
            else
                link = &(*link)->older_;
        }
        if (MemoryManager::activeMemoryManager == manager)
            MemoryManager::activeMemoryManager = manager->previous_;
    }

    // A region carved from another is the newer of the two, so the first match is the innermost.
    // A pointer to a region's very start is the block that it was carved from, not one of its own.
    static const MemoryManager *owner_of(const void *block)
    {
        ASSERT_HELD(&managers_lock);
        const auto address = reinterpret_cast<size_t>(block);

        for (const MemoryManager *manager = newest; manager != nullptr; manager = manager->older_)
            if (address > manager->start_ && address < manager->end_)
                return manager;
        return nullptr;
    }

    static MemoryManager *newest;
};

MemoryManager MemoryManagers::kernel_heap;
MemoryManager *MemoryManagers::newest;
MemoryManager *MemoryManager::activeMemoryManager = &MemoryManagers::kernel_heap;

namespace
{

bool is_kernel_heap(const MemoryManager *manager)
{
    return manager == &MemoryManagers::kernel_heap;
}

// These two take a manager's `state_`, which is null if it is disabled.

const void *locked_find_damage(const void *state)
{
    const Locked locked;
    return state == nullptr ? nullptr : region_find_damage(static_cast<const region *>(state));
}

region_stats locked_get_stats(const void *state)
{
    const Locked locked;
    if (KASAN_ENABLED)
        kasan_drain_managers();
    return state == nullptr ? region_stats{} : region_get_stats(static_cast<const region *>(state));
}

// Takes the statistics of a heap or a region, which name these four alike.
template <typename Stats> MemoryManager::Statistics summarise(const Stats &stats)
{
    const uint64_t scattered = stats.free_bytes - stats.largest_free;
    const uint64_t fragmentation = scattered == 0 ? 0 : PERCENT * scattered / stats.free_bytes;

    return {stats.used_bytes, stats.used_blocks, stats.free_bytes, stats.largest_free,
            static_cast<unsigned>(fragmentation)};
}

} // namespace

MemoryManager::MemoryManager(size_t start, size_t size)
    : state_(region_create(reinterpret_cast<void *>(start), size)), start_(start),
      end_(state_ == nullptr ? start : start + size)
{
    MemoryManagers::add(this);
}

MemoryManager::~MemoryManager()
{
    MemoryManagers::remove(this);
}

bool MemoryManager::enabled() const
{
    return is_kernel_heap(this) || state_ != nullptr;
}

bool MemoryManager::check() const
{
    if (is_kernel_heap(this))
        return kheap_check();

    const void *damage = locked_find_damage(state_);
    if (damage != nullptr)
        report("heap-corruption", damage, "a header or freed memory was overwritten", start_);
    return damage == nullptr;
}

MemoryManager::Statistics MemoryManager::statistics() const
{
    if (!is_kernel_heap(this))
        return summarise(locked_get_stats(state_));

    cairn_stats stats{};
    kheap_stats(&stats);
    return summarise(stats);
}

void MemoryManager::print() const
{
    const Statistics stats = statistics();

    kprintf("manager: used_bytes=%zu used_blocks=%zu free_bytes=%zu largest_free=%zu "
            "fragmentation=%u%%\n",
            stats.used_bytes, stats.used_blocks, stats.free_bytes, stats.largest_free,
            stats.fragmentation);
}

void *cxx_allocate(size_t size, size_t alignment)
{
    return MemoryManagers::allocate(size, alignment);
}

void cxx_release(void *block)
{
    MemoryManagers::release(block);
}

bool cxx_has_managers()
{
    return MemoryManagers::any();
}

void *cxx_malloc(void *manager, size_t size, size_t alignment)
{
    return MemoryManagers::allocate_from(static_cast<MemoryManager *>(manager), size, alignment);
}

void cxx_free(void *manager, void *block)
{
    MemoryManagers::release_to(static_cast<MemoryManager *>(manager), block);
}

void cxx_lock_managers(void)
{
    spin_lock(&managers_lock);
}

void cxx_unlock_managers(void)
{
    spin_unlock(&managers_lock);
}

bool cxx_region_of(const void *manager, region **found)
{
    const MemoryManager *chosen = manager == nullptr ? MemoryManager::activeMemoryManager
                                                     : static_cast<const MemoryManager *>(manager);
    *found = MemoryManagers::region_of(chosen);
    return !is_kernel_heap(chosen);
}

void cxx_forget_managers(uintptr_t start, size_t size)
{
    MemoryManagers::forget(start, size);
}
