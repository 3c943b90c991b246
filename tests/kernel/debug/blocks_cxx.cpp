// The tracking of every form of `new`, and of the blocks of MemoryManagers.
#include <cairn/kernel.h>

#include "tests/harness/test.h"
#include "tests/kernel/debug/blocks_support.h"

namespace
{

constexpr std::align_val_t WIDE{256};

char global_region[48 * 1024 + 5];
int destroyed;

class Counted
{
public:
    ~Counted() { destroyed += weight_; }

private:
    int weight_ = 1;
};

struct alignas(64) WideCounted : Counted {
};

// Hides a pointer's origin from the compiler, which would warn of the mismatches.
template <typename T> T *opaque(T *pointer)
{
    T *volatile copy = pointer;
    return copy;
}

void delete_one(void *block)
{
    operator delete(block);
}

void delete_many(void *block)
{
    operator delete[](block);
}

template <typename T> void delete_object(void *object)
{
    delete static_cast<T *>(object);
}

template <typename T> void delete_objects(void *objects)
{
    delete[] static_cast<T *>(objects);
}

void expect_every_form_tracked()
{
    expect_tracked([](size_t size) { return operator new(size); }, delete_one);
    expect_tracked([](size_t size) { return operator new[](size); }, delete_many);
    expect_tracked([](size_t size) { return operator new(size, WIDE, std::nothrow); },
                   [](void *block) { operator delete(block, WIDE); });
    expect_tracked([](size_t size) { return operator new[](size, WIDE); },
                   [](void *block) { operator delete[](block, WIDE, std::nothrow); });
    expect_tracked([](size_t size) { return MemoryManager::activeMemoryManager->malloc(size); },
                   [](void *block) { MemoryManager::activeMemoryManager->free(block); });
}

template <typename T> void expect_cookie_mismatches()
{
    T *many = opaque(new T[3]);
    EXPECT_TEXT(bug_catch(delete_object<T>, many).kind, "alloc-dealloc-mismatch");
    EXPECT_TEXT(bug_catch(kfree, many).kind, "alloc-dealloc-mismatch");
    EXPECT_TEXT(bug_catch(delete_object<T>, many + 2).kind, "invalid-free");
    delete[] many;

    T *one = opaque(new T);
    EXPECT_TEXT(bug_catch(delete_objects<T>, one).kind, "alloc-dealloc-mismatch");
    delete one;
}

} // namespace

TEST(blocks_of_every_form_of_new_are_exact)
{
    expect_every_form_tracked();
}

TEST(blocks_of_a_manager_are_exact_and_its_region_is_unpoisoned_when_it_ends)
{
    {
        const MemoryManager manager(global_region + 1, sizeof(global_region) - 1);
        expect_every_form_tracked();
        EXPECT(manager.statistics().used_blocks == 0 && manager.check());
        opaque(new int); // abandoned
    }
    memset(global_region, 0, sizeof(global_region));
    EXPECT_TEXT(checked_read(opaque(global_region) + sizeof(global_region)).kind,
                "global-buffer-overflow");
}

TEST(blocks_of_a_manager_in_a_local_or_in_a_block_take_the_blame)
{
    char local[512];
    char *outer = new char[512];
    char *const regions[] = {local, outer};
    for (char *region : regions) {
        {
            MemoryManager manager(region, 512);
            char *block = static_cast<char *>(manager.malloc(10));
            expect_blame(checked_write(block + 10), "heap-buffer-overflow", block + 10, block, 10);
            expect_blame(bug_catch(kfree, block), "invalid-free", block, block, 10);
            expect_blame(checked_read(outer + 512), "heap-buffer-overflow", outer + 512, outer,
                         512);
        }
        memset(region, 0, 512);
    }
    delete[] outer;
}

TEST(blocks_freed_under_their_manager_stay_poisoned)
{
    char *region = static_cast<char *>(kmalloc(512));
    {
        MemoryManager manager(region, 512);
        manager.free(manager.malloc(10));
        kfree(region);
    }
    // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): on purpose
    expect_blame(checked_read(region + 300), "use-after-free", region + 300, region, 512);
}

TEST(blocks_must_be_freed_by_their_own_family)
{
    void (*const frees[])(void *) = {kfree, delete_one, delete_many};
    void *const blocks[] = {kmalloc(12), operator new(12), operator new[](12)};
    for (size_t from = 0; from < 3; from++) {
        void *block = blocks[from];
        for (size_t by = 0; by < 3; by++) {
            if (by != from)
                expect_blame(bug_catch(frees[by], block), "alloc-dealloc-mismatch", block, block,
                             12);
        }
        frees[from](block);
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): on purpose
        expect_blame(bug_catch(frees[from], block), "double-free", block, block, 12);
    }
}

TEST(blocks_with_and_without_a_cookie_are_told_apart)
{
    expect_cookie_mismatches<Counted>();
    expect_cookie_mismatches<WideCounted>();
}
