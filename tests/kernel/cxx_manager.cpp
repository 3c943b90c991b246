// MemoryManager: which manager is active, which owns a block, and what it reports.
#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "kernel/kmalloc/kmalloc.h"
#include "tests/harness/test.h"

namespace
{

alignas(16) char first_region[2048];
alignas(16) char second_region[2048];

MemoryManager *active()
{
    return MemoryManager::activeMemoryManager;
}

size_t live_blocks(const MemoryManager &manager)
{
    return manager.statistics().used_blocks;
}

bool lies_in(const void *block, const char *region, size_t size)
{
    return reinterpret_cast<uintptr_t>(block) - reinterpret_cast<uintptr_t>(region) < size;
}

void free_to_active(void *block)
{
    active()->free(block);
}

void check_active(void *result)
{
    *static_cast<bool *>(result) = active()->check();
}

} // namespace

TEST(cxx_the_default_manager_is_the_kernel_heap)
{
    const size_t before = live_blocks(*active());
    void *block = active()->malloc(1024);
    EXPECT_EQ(live_blocks(*active()), before + 1);
    kfree(block);
    active()->free(kmalloc(1024));
    EXPECT_EQ(live_blocks(*active()), before);
    EXPECT(active()->enabled() && active()->check());
}

TEST(cxx_new_draws_on_a_small_unaligned_region)
{
    const MemoryManager manager(reinterpret_cast<size_t>(first_region + 3), 200);
    char *block = new char[100];
    EXPECT(lies_in(block, first_region + 3, 100));
    EXPECT_EQ(reinterpret_cast<uintptr_t>(block) % 16, 0);
    EXPECT_PTR(active()->malloc(100), nullptr);
    delete[] block;
    EXPECT_EQ(live_blocks(manager), 0);
}

TEST(cxx_a_manager_honours_a_chosen_alignment)
{
    MemoryManager manager(first_region, sizeof(first_region));
    const void *block = manager.malloc(10, 512);
    EXPECT(lies_in(block, first_region, sizeof(first_region)));
    EXPECT_EQ(reinterpret_cast<uintptr_t>(block) % 512, 0);
}

TEST(cxx_a_tiny_null_or_wrapping_region_gives_a_disabled_manager)
{
    MemoryManager managers[] = {{first_region, 8}, {nullptr, 4096}, {SIZE_MAX - 4095, 8192}};

    for (MemoryManager &manager : managers) {
        EXPECT(!manager.enabled());
        EXPECT_PTR(manager.malloc(1), nullptr);
    }
    EXPECT_PTR(new int(1), nullptr);
    EXPECT_TEXT(bug_catch(free_to_active, first_region).kind, "invalid-free");
}

TEST(cxx_a_destructor_restores_the_previous_manager)
{
    const MemoryManager outer(first_region, sizeof(first_region));
    {
        const MemoryManager inner(second_region, sizeof(second_region));
        EXPECT_PTR(active(), &inner);
    }
    EXPECT_PTR(active(), &outer);
}

TEST(cxx_managers_may_be_destroyed_out_of_order)
{
    const MemoryManager *original = active();
    auto *older = new MemoryManager(first_region, sizeof(first_region));
    {
        const MemoryManager newer(second_region, sizeof(second_region));
        delete older;
        EXPECT_PTR(active(), &newer);
    }
    EXPECT_PTR(active(), original);
}

TEST(cxx_delete_finds_the_owner_among_nested_regions)
{
    const MemoryManager &kernel = *active();
    const size_t before = live_blocks(kernel);
    char *outer_region = new char[4096];
    {
        const MemoryManager outer(outer_region, 4096);
        char *inner_region = new char[1024];
        char *from_outer = new char[10];
        {
            const MemoryManager inner(inner_region, 1024);
            char *from_inner = new char[10];
            const MemoryManager unrelated(first_region, sizeof(first_region));
            EXPECT(lies_in(from_inner, inner_region, 1024));
            delete[] from_outer;
            EXPECT(live_blocks(outer) == 1 && live_blocks(inner) == 1);
            delete[] from_inner;
            EXPECT_EQ(live_blocks(inner), 0);
            delete[] inner_region;
        }
        EXPECT(live_blocks(outer) == 0 && outer.check());
        delete[] outer_region;
    }
    EXPECT_EQ(live_blocks(kernel), before);
}

TEST(cxx_bad_frees_are_reported_and_change_nothing)
{
    MemoryManager manager(first_region, sizeof(first_region));
    char *live = static_cast<char *>(manager.malloc(64));
    void *freed = manager.malloc(64);
    EXPECT_EQ(bug_catch(free_to_active, freed).count, 0);

    EXPECT_TEXT(bug_catch(free_to_active, freed).kind, "double-free");
    EXPECT_TEXT(bug_catch(free_to_active, live + 16).kind, "invalid-free");
    EXPECT_TEXT(bug_catch(free_to_active, second_region).kind, "invalid-free");
    EXPECT_EQ(bug_catch(free_to_active, nullptr).count, 0);
    EXPECT(live_blocks(manager) == 1 && manager.check());
}

// As a device would, unseen by the debug kernel's checks.
__attribute__((no_sanitize_address, noinline)) static void write_unchecked(char *byte)
{
    *byte = 0;
}

TEST(cxx_check_reports_a_write_to_freed_memory)
{
    MemoryManager manager(first_region, sizeof(first_region));
    char *block = static_cast<char *>(manager.malloc(64));
    bool sound = true;
    EXPECT_EQ(bug_catch(free_to_active, block).count, 0);
    kheap_trim(); // ends any quarantine
    write_unchecked(block + 32);
    EXPECT_TEXT(bug_catch(check_active, &sound).kind, "heap-corruption");
    EXPECT(!sound);
}

TEST(cxx_two_equal_holes_are_half_fragmented)
{
    MemoryManager manager(first_region, sizeof(first_region));
    void *blocks[] = {manager.malloc(104), manager.malloc(104), manager.malloc(104)};
    manager.malloc(manager.statistics().largest_free);
    manager.free(blocks[0]);
    manager.free(blocks[2]);

    const MemoryManager::Statistics stats = manager.statistics();
#ifndef __SANITIZE_ADDRESS__ // there the holes have the blocks' red zones too
    EXPECT_EQ(stats.largest_free, 104);
#endif
    EXPECT_EQ(stats.free_bytes, 2 * stats.largest_free);
    EXPECT_EQ(stats.fragmentation, 50);
}
