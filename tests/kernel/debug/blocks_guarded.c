// Guard pages, as code without checks meets them.
#include "kernel/kmalloc/kasan.h"
#include "tests/kernel/debug/blocks_support.h"
#include "tests/kernel/support.h"

__attribute__((no_sanitize_address)) static void write_unchecked(void *address)
{
    *(volatile char *)address = 1;
}

static void *allocate_guarded(size_t size, size_t alignment, uint32_t flags)
{
    kasan_guard(&(struct guard_choice){.name = "guarded"});
    void *block = kmalloc_ex(size, alignment, flags, "guarded");
    kasan_guard(&(struct guard_choice){0});
    return block;
}

static void *allocate_plain(size_t size)
{
    return allocate_guarded(size, 0, 0);
}

TEST(blocks_guarded_are_exact_for_checked_code_too)
{
    expect_tracked(allocate_plain, kfree);
}

TEST(blocks_guarded_fault_past_either_end_and_after_their_free)
{
    static const uint32_t kinds[] = {0, MALLOC_FLAGS_CLEAR, MALLOC_HARDWARE32};
    size_t pages = settled_free_pages();
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        char *block = allocate_guarded(PAGE_SIZE, 0, kinds[i]);
        EXPECT(block);
        EXPECT(!(kinds[i] & MALLOC_FLAGS_CLEAR) || is_filled(block, 0, PAGE_SIZE));
        EXPECT(!(kinds[i] & MALLOC_FLAGS_PHYSICAL) || is_identity_mapped(block, PAGE_SIZE));
        char *end = block + PAGE_SIZE;
        EXPECT_EQ(bug_catch(write_unchecked, end - 1).count, 0);
        expect_blame(bug_catch(write_unchecked, end), "heap-buffer-overflow", end, block,
                     PAGE_SIZE);
        expect_blame(bug_catch(write_unchecked, block - 1), "heap-buffer-overflow", block - 1,
                     block, PAGE_SIZE);
        kfree(block);
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): on purpose
        expect_blame(bug_catch(write_unchecked, block), "use-after-free", block, block, PAGE_SIZE);
    }
    EXPECT_EQ(settled_free_pages(), pages);
}

__attribute__((no_sanitize_address)) static char exchange_unchecked(volatile char *byte, char value)
{
    char old = *byte;
    *byte = value;
    return old;
}

TEST(blocks_guarded_report_at_their_free_a_write_short_of_the_guard)
{
    char *block = allocate_guarded(21, 0, 0);
    EXPECT_EQ((uintptr_t)block % 16, 0);
    char canary = exchange_unchecked(block + 21, 0);
    expect_blame(bug_catch(kfree, block), "heap-buffer-overflow", block + 21, block, 21);
    exchange_unchecked(block + 21, canary);
    kfree(block);
}

TEST(blocks_guarded_are_only_those_of_the_chosen_sizes)
{
    kasan_guard(&(struct guard_choice){.by_size = true, .least = 48, .most = 64});
    char *blocks[] = {kmalloc(32), kmalloc(48), kmalloc(64), kmalloc(80)};
    kasan_guard(&(struct guard_choice){0});
    for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
        bool guarded = virt_to_phys(blocks[i] + 32 + 16 * i) == PHYS_UNMAPPED;
        EXPECT_EQ(guarded, i == 1 || i == 2);
        kfree(blocks[i]);
    }
}
