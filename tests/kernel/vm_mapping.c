// mmap, mmap_resize and mmap_free, and that nothing is lost when they fail.
#include "mm/vm/kmap.h"
#include "mm/vm/layout.h"
#include "mm/vm/paging.h"
#include "tests/kernel/support.h"

// More than a page table holds in either mode, so a mapping of this size needs a new one.
#define LARGE_PAGES ((size_t)1030)
#define MOST_TABLES 4

static const uint32_t kinds[] = {MALLOC_FLAGS_VIRTUAL, MALLOC_FLAGS_PHYSICAL};

static void need_free_pages(size_t pages)
{
    if (settled_free_pages() < pages)
        test_skip("too little free RAM");
}

TEST(vm_mmap_free_gives_back_frames_and_page_tables)
{
    need_free_pages(2 * LARGE_PAGES);
    need_run(LARGE_PAGES, PHYS_1GIB);
    size_t before = vm_free_pages();
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        char *base = mmap(LARGE_PAGES, kinds[i]);
        EXPECT(base && lies_below(base, LARGE_PAGES * PAGE_SIZE, PHYS_64GIB));
        EXPECT(vm_free_pages() < before - LARGE_PAGES);
        mmap_free(base, LARGE_PAGES);
        EXPECT_EQ(vm_free_pages(), before);
    }
}

TEST(vm_unmapped_pages_fault_although_they_were_in_the_tlb)
{
    for (size_t pages = 1; pages <= 64; pages *= 8) {
        char *base = mmap(pages, MALLOC_FLAGS_CLEAR);
        EXPECT(base);
        mmap_free(base, pages);
        EXPECT_TEXT(try_read(base).kind, "page-fault");
        EXPECT_TEXT(try_write(base + pages * PAGE_SIZE - 1).kind, "page-fault");
    }
}

static uint8_t first_byte_of(phys_addr frame, void **address)
{
    *address = kmap(frame);
    uint8_t byte = *(volatile uint8_t *)*address;
    kunmap();
    return byte;
}

TEST(vm_remapped_address_shows_the_new_frame_and_then_faults)
{
    char *pages = mmap(2, 0);
    EXPECT(pages);
    pages[0] = 'A';
    pages[PAGE_SIZE] = 'B';
    void *first;
    void *second;
    EXPECT_EQ(first_byte_of(virt_to_phys(pages), &first), 'A');
    EXPECT_EQ(first_byte_of(virt_to_phys(pages + PAGE_SIZE), &second), 'B');
    EXPECT_PTR(first, second);
    EXPECT_TEXT(try_read(first).kind, "page-fault");
    mmap_free(pages, 2);
}

TEST(vm_window_reads_across_pages_but_not_past_its_reach)
{
    char copy[100];
    const char *original = image_start + PAGE_SIZE - 37;
    EXPECT(kmap_read(copy, virt_to_phys(original), sizeof(copy)));
    EXPECT_EQ(memcmp(copy, original, sizeof(copy)), 0);
    EXPECT(!kmap_read(copy, paging_address_limit() - 1, 2));
    EXPECT(!kmap_read(copy, UINT64_MAX, 2));
}

TEST(vm_resize_shrinks_and_grows_in_place_and_clears_what_it_adds)
{
    need_run(LOW_RUN_PAGES, PHYS_1MIB);
    size_t before = vm_free_pages();
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        uint32_t flags = kinds[i] | MALLOC_FLAGS_LOW1MEG | MALLOC_FLAGS_CLEAR;
        char *base = mmap(8, flags);
        EXPECT(base && is_filled(base, 0, 8 * PAGE_SIZE));
        memset(base, 0xEE, 8 * PAGE_SIZE);

        EXPECT(mmap_resize(base, 8, 3, flags));
        EXPECT_TEXT(try_read(base + 3 * PAGE_SIZE).kind, "page-fault");
        EXPECT(mmap_resize(base, 3, 7, flags));
        EXPECT(is_filled(base, 0xEE, 3 * PAGE_SIZE));
        EXPECT(is_filled(base + 3 * PAGE_SIZE, 0, 4 * PAGE_SIZE));
        EXPECT(lies_below(base, 7 * PAGE_SIZE, PHYS_1MIB));
        mmap_free(base, 7);
    }
    EXPECT_EQ(vm_free_pages(), before);
}

TEST(vm_impossible_sizes_are_refused)
{
    need_run(1, PHYS_1GIB);
    const size_t sizes[] = {0, VM_RANGES_PAGES + MIB, SIZE_MAX / PAGE_SIZE + 2, SIZE_MAX};
    size_t before = vm_free_pages();
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        void *base = mmap(1, kinds[i]);
        EXPECT(base);
        for (size_t j = 0; j < ARRAY_SIZE(sizes); j++) {
            EXPECT_PTR(mmap(sizes[j], kinds[i]), NULL);
            EXPECT(!mmap_resize(base, 1, sizes[j], kinds[i]));
        }
        mmap_free(base, 1);
    }
    EXPECT_EQ(vm_free_pages(), before);
}

static bool try_mapping(size_t pages, uint32_t flags)
{
    void *base = mmap(pages, flags);
    if (base)
        mmap_free(base, pages);
    return base != NULL;
}

static bool try_growing(size_t pages, uint32_t flags)
{
    void *base = mmap(pages / 2, flags);
    if (!base)
        return false;
    bool grown = mmap_resize(base, pages / 2, pages, flags);
    mmap_free(base, grown ? pages : pages / 2);
    return grown;
}

// The larger sizes have frames enough for their pages but not for their tables, and so fail late.
static void expect_clean_failures(bool (*attempt)(size_t pages, uint32_t flags), uint32_t flags)
{
    need_free_pages(2 * LARGE_PAGES);
    size_t refusals = 0;
    size_t leaks = 0;
    leave_frames(LARGE_PAGES);
    for (size_t pages = LARGE_PAGES - MOST_TABLES; pages <= LARGE_PAGES + 1; pages++) {
        refusals += !attempt(pages, flags);
        leaks += vm_free_pages() != LARGE_PAGES;
    }
    restore_frames();
    EXPECT(refusals >= 2);
    EXPECT_EQ(leaks, 0);
    EXPECT(vm_check());
}

TEST(vm_mmap_that_fails_half_way_gives_everything_back)
{
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        expect_clean_failures(try_mapping, kinds[i]);
}

TEST(vm_resize_that_fails_half_way_gives_everything_back)
{
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        expect_clean_failures(try_growing, kinds[i]);
}

// Leaves free only the `spare` frames that follow a PHYSICAL mapping, until `restore_frames`.
static void leave_frames_after(const void *base, size_t pages, size_t spare)
{
    struct frames *frames = vm_lock_frames();
    frames_resize(frames, (uintptr_t)base, pages + spare);
    frames_borrow_all(frames);
    frames_resize(frames, (uintptr_t)base, pages);
    vm_unlock_frames();
}

// The mapping ends a page short of a table's end, so one of its two new pages is mapped and undone.
TEST(vm_physical_growth_that_gets_no_page_table_is_undone)
{
    need_free_pages(2 * LARGE_PAGES);
    need_run(LARGE_PAGES, PHYS_1GIB);
    size_t before = vm_free_pages();
    char *base = mmap(LARGE_PAGES, MALLOC_FLAGS_PHYSICAL);
    EXPECT(base);
    uintptr_t boundary = align_up((uintptr_t)base + 2 * PAGE_SIZE, 4 * MIB);
    size_t pages = (boundary - (uintptr_t)base) / PAGE_SIZE - 1;
    EXPECT(mmap_resize(base, LARGE_PAGES, pages, MALLOC_FLAGS_PHYSICAL));
    if (paging_has_table(boundary)) {
        mmap_free(base, pages);
        test_skip("another mapping holds the page table");
    }

    leave_frames_after(base, pages, 2);
    bool grown = mmap_resize(base, pages, pages + 2, MALLOC_FLAGS_PHYSICAL);
    size_t left = vm_free_pages();
    restore_frames();
    EXPECT(!grown);
    EXPECT_EQ(left, 2);
    EXPECT_EQ(virt_to_phys(base + pages * PAGE_SIZE), PHYS_UNMAPPED);
    EXPECT(is_identity_mapped(base, pages * PAGE_SIZE));

    EXPECT(mmap_resize(base, pages, pages + 2, MALLOC_FLAGS_PHYSICAL));
    mmap_free(base, pages + 2);
    EXPECT_EQ(vm_free_pages(), before);
    EXPECT(vm_check());
}

// With as many frames as pages, each size runs dry at a different page or page table.
TEST(vm_mmap_loses_nothing_at_any_point_of_failure)
{
    static phys_addr held[LARGE_PAGES];
    need_free_pages(2 * LARGE_PAGES);
    size_t leaks = 0;
    size_t refusals = 0;
    leave_frames(LARGE_PAGES);
    for (size_t left = LARGE_PAGES; left > 0; left--) {
        refusals += !try_mapping(left, MALLOC_FLAGS_VIRTUAL);
        leaks += vm_free_pages() != left;
        held[left - 1] = frames_take(vm_lock_frames(), PHYS_MAX);
        vm_unlock_frames();
    }
    struct frames *frames = vm_lock_frames();
    for (size_t i = 0; i < LARGE_PAGES; i++)
        frames_give(frames, held[i]);
    vm_unlock_frames();
    restore_frames();
    EXPECT(refusals > 0);
    EXPECT_EQ(leaks, 0);
    EXPECT(vm_check());
}

TEST(vm_reserved_memory_is_mapped_read_only_from_any_byte)
{
    size_t before = vm_free_pages();
    const char *original = image_start + 123;
    const char *view = vm_map_reserved(virt_to_phys(original), 2 * PAGE_SIZE);
    EXPECT(view && view != original);
    EXPECT_EQ(memcmp(view, original, 2 * PAGE_SIZE), 0);
    EXPECT_TEXT(try_write(view).kind, "page-fault");
    vm_unmap_reserved(view);
    EXPECT_TEXT(try_read(view).kind, "page-fault");
    EXPECT_EQ(vm_free_pages(), before);
}
