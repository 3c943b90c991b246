// kmalloc and its family, on good input and bad.
#include "arch/x86/instructions.h"
#include "lib/string.h"
#include "tests/kernel/support.h"

TEST(heap_kmalloc_gives_aligned_blocks_of_every_size)
{
    for (size_t size = 1; size < 256 * KIB; size += size / 4 + 1) {
        void *block = kmalloc(size);
        EXPECT(block && lies_below(block, size, PHYS_64GIB));
        EXPECT_EQ((uintptr_t)block % (size < 16 ? 8 : 16), 0);
        kfree(memset(block, 0x5A, size));
    }
    EXPECT(kheap_check());
}

TEST(heap_size_0_gives_a_unique_block)
{
    void *first = kmalloc(0);
    void *second = kmalloc(0);
    EXPECT(first && second && first != second);
    kfree(first);
    kfree(second);
}

TEST(heap_kcalloc_gives_zeros)
{
    void *dirty = kmalloc(700);
    EXPECT(dirty);
    kfree(memset(dirty, 0xFF, 700));
    void *block = kcalloc(100, 7);
    EXPECT(block && is_filled(block, 0, 700));
    kfree(block);
}

TEST(heap_krealloc_adds_zeros_to_a_kcalloc_block)
{
    kfree(memset(kmalloc(40), 0xFF, 40));
    kfree(memset(kmalloc(700), 0xFF, 700));
    void *block = krealloc(kcalloc(10, 4), 700);
    EXPECT(block && is_filled(block, 0, 700));
    kfree(block);
}

static bool interrupts_are_on(void)
{
    return x86_read_eflags() & EFLAGS_INTERRUPTS;
}

TEST(heap_calls_leave_interrupts_as_they_found_them)
{
    kfree(krealloc(kmalloc(24), 100));
    EXPECT(interrupts_are_on());
    x86_disable_interrupts();
    kfree(krealloc(kmalloc(24), 100));
    bool turned_on = interrupts_are_on();
    x86_enable_interrupts();
    EXPECT(!turned_on);
}

TEST(heap_krealloc_allocates_keeps_contents_and_frees)
{
    size_t before = live_blocks();
    void *block = krealloc(NULL, 10);
    EXPECT(block);
    memset(block, 0x3C, 10);
    for (size_t size = 10; size < 128 * KIB; size *= 3) {
        block = krealloc(block, 3 * size);
        EXPECT(block && is_filled(block, 0x3C, size));
        memset(block, 0x3C, 3 * size);
    }
    EXPECT_PTR(krealloc(block, 0), NULL);
    EXPECT_EQ(live_blocks(), before);
}

TEST(heap_impossible_sizes_give_null_and_change_nothing)
{
    size_t pages = settled_free_pages();
    size_t blocks = live_blocks();
    EXPECT_PTR(kmalloc(SIZE_MAX), NULL);
    EXPECT_PTR(kmalloc(SIZE_MAX - 15), NULL);
    EXPECT_PTR(kmalloc(1024 * MIB), NULL);
    EXPECT_PTR(kcalloc(0x10000, 0x10001), NULL);
    EXPECT_PTR(kmalloc_ex(SIZE_MAX - 4096, 4096, 0, NULL), NULL);
    EXPECT_PTR(kmalloc_ex(MIB, 0, MALLOC_FLAGS_LOW1MEG, NULL), NULL);
    EXPECT_PTR(kmalloc_ex(1024 * MIB, 0, MALLOC_FLAGS_PHYSICAL, NULL), NULL);
    EXPECT_EQ(vm_free_pages(), pages);
    EXPECT_EQ(live_blocks(), blocks);
    EXPECT(kheap_check());
}

TEST(heap_aligned_request_does_not_reuse_a_misaligned_hole)
{
    kfree(kmalloc(4096));
    void *block = kmalloc_ex(4096, 4096, 0, NULL);
    EXPECT(block && (uintptr_t)block % 4096 == 0);
    kfree(block);
}

TEST(heap_failed_krealloc_leaves_the_block_intact)
{
    void *block = kmalloc(5000);
    EXPECT(block);
    memset(block, 0x77, 5000);
    EXPECT_PTR(krealloc(block, SIZE_MAX), NULL);
    EXPECT_PTR(krealloc(block, 1024 * MIB), NULL);
    EXPECT(is_filled(block, 0x77, 5000));
    EXPECT_EQ(bug_catch(kfree, block).count, 0);
}

TEST(heap_kfree_of_null_is_silent)
{
    EXPECT_EQ(bug_catch(kfree, NULL).count, 0);
}

static void expect_bad_free(void *pointer, const char *kind)
{
    size_t before = live_blocks();
    struct caught_bugs caught = bug_catch(kfree, pointer);
    EXPECT_TEXT(caught.kind, kind);
    EXPECT_EQ(caught.count, 1);
    EXPECT_EQ(live_blocks(), before);
    EXPECT(kheap_check());
}

TEST(heap_foreign_free_is_reported_and_changes_nothing)
{
    static char global[64];
    char local[64] = "";
    expect_bad_free(global, "invalid-free");
    expect_bad_free(local, "invalid-free");
    expect_bad_free((void *)0x50000000, "invalid-free");
    expect_bad_free((void *)UINTPTR_MAX, "invalid-free");
}

TEST(heap_interior_free_is_reported_and_changes_nothing)
{
    for (size_t size = 48; size < 64 * KIB; size *= 8) {
        char *block = kmalloc(size);
        EXPECT(block);
        expect_bad_free(block + 1, "invalid-free");
        expect_bad_free(block + size / 2, "invalid-free");
        kfree(block);
    }
}

TEST(heap_double_free_is_reported_and_changes_nothing)
{
    for (size_t size = 48; size < 64 * KIB; size *= 8) {
        void *blocks[] = {kmalloc(size), kmalloc(size), kmalloc(size)};
        EXPECT_EQ(bug_catch(kfree, blocks[1]).count, 0);
        expect_bad_free(blocks[1], "double-free");
        kfree(blocks[0]);
        kfree(blocks[2]);
    }
}

TEST(heap_report_escapes_the_name_of_the_block)
{
    char *block = kmalloc_ex(200, 0, 0, "a\n%s\x1B[2J");
    EXPECT(block);
    struct caught_bugs caught = bug_catch(kfree, block + 64);
    kfree(block);
    EXPECT(strstr(caught.text, "named \"a\\x0a%s\\x1b[2J\""));
}

static void check_heap(void *sound)
{
    *(bool *)sound = kheap_check();
}

// As a device would, unseen by the debug kernel's checks.
__attribute__((no_sanitize_address)) static void swap_unchecked(volatile uint8_t *left,
                                                                uint8_t *right, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = left[i];
        left[i] = right[i];
        right[i] = byte;
    }
}

TEST(heap_check_reports_an_overwritten_header)
{
    uint8_t *block = kmalloc_ex(64, 0, 0, "victim");
    EXPECT(block);
    uint8_t header[64];
    memset(header, 0x41, sizeof(header));
    swap_unchecked(block - sizeof(header), header, sizeof(header));
    bool sound = true;
    struct caught_bugs caught = bug_catch(check_heap, &sound);
    swap_unchecked(block - sizeof(header), header, sizeof(header));
    kfree(block);
    EXPECT(!sound);
    EXPECT_TEXT(caught.kind, "heap-corruption");
    EXPECT(kheap_check());
}
