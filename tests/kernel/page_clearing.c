// Background clearing: cleared pages are really used, really zero, and never in the way.
#include <cairn/task.h>

#include "kernel/sched/clearing.h"
#include "mm/vm/kmap.h"
#include "tests/kernel/support.h"

#define PAGES        40
#define DIRT         0xA5
#define BLOCK_SIZE   (PAGES * PAGE_SIZE) // large enough for the heap to ask for cleared pages
#define SPARE_PAGES  8                   // for the heap's headers and for page tables
#define MOST_NAPS    2000
#define NAP_MS       10
#define CHURN_ROUNDS 200
#define TABLE_SPAN   (4 * MIB) // the most that one page table covers

static void need_cleared_pages(size_t pages)
{
    kheap_trim();
    clearing_catch_up();
    if (!vm_zeros_ready(pages))
        test_skip("too little RAM to keep so many pages cleared");
}

static void dirty_next_pages(size_t pages)
{
    void *base = mmap(pages, 0);
    if (base) {
        memset(base, DIRT, pages * PAGE_SIZE);
        mmap_free(base, pages);
    }
}

// Changes a byte of a free page behind the allocator's back: the one that has `skipped` before it.
// Only a mapping that trusts the page to be zero will show that byte.
static void plant_in_free_page(size_t skipped)
{
    const struct frames *frames = vm_lock_frames();
    const struct id_region *region = &frames->regions[frames->region_count - 1];
    while (region->ids.free_count == 0)
        region--;
    uint32_t page = byte_map_first_free(&region->ids);
    while (skipped-- > 0)
        page = byte_map_next_free(&region->ids, page + 1);
    uint8_t *bytes = kmap(region->start + pages_to_bytes(page));
    bytes[PAGE_SIZE / 2] = DIRT;
    kunmap();
    vm_unlock_frames();
}

static size_t count_nonzero(const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] != 0;
    return count;
}

TEST(page_clearing_is_done_by_the_idle_task_and_keeps_the_free_count)
{
    need_cleared_pages(PAGES + SPARE_PAGES);
    size_t free_pages = vm_free_pages();
    clearing_pause();
    dirty_next_pages(PAGES);
    bool ready_while_dirty = vm_zeros_ready(PAGES);
    clearing_resume();
    EXPECT(!ready_while_dirty);

    for (size_t naps = 0; naps < MOST_NAPS && !vm_zeros_ready(PAGES); naps++)
        task_sleep(NAP_MS);
    EXPECT(vm_zeros_ready(PAGES));
    EXPECT_EQ(vm_free_pages(), free_pages);
    void *base = mmap(PAGES, 0);
    EXPECT(base && is_filled(base, 0, PAGES * PAGE_SIZE));
    mmap_free(base, PAGES);
}

TEST(page_clearing_spares_a_clear_mapping_its_writes)
{
    need_cleared_pages(PAGES + SPARE_PAGES);
    plant_in_free_page(PAGES / 2);
    uint8_t *base = mmap(PAGES, MALLOC_FLAGS_CLEAR);
    EXPECT(base);
    size_t nonzero = count_nonzero(base, PAGES * PAGE_SIZE);
    mmap_free(base, PAGES);
    EXPECT_EQ(nonzero, 1);
}

TEST(page_clearing_spares_a_large_kcalloc_its_writes)
{
    need_cleared_pages(PAGES + SPARE_PAGES);
    plant_in_free_page(PAGES / 2);
    uint8_t *block = kcalloc(1, BLOCK_SIZE);
    EXPECT(block);
    size_t nonzero = count_nonzero(block, BLOCK_SIZE);
    kfree(block);
    kheap_trim();
    EXPECT_EQ(nonzero, 1);
}

TEST(page_clearing_half_done_still_gives_zeros)
{
    need_cleared_pages(PAGES + SPARE_PAGES);
    clearing_pause();
    dirty_next_pages(PAGES / 2);
    uint8_t *base = mmap(PAGES, MALLOC_FLAGS_CLEAR);
    clearing_resume();
    EXPECT(base && is_filled(base, 0, PAGES * PAGE_SIZE));

    memset(base, DIRT, PAGES * PAGE_SIZE);
    EXPECT(mmap_resize(base, PAGES, 1, 0));
    EXPECT(mmap_resize(base, 1, PAGES, MALLOC_FLAGS_CLEAR));
    EXPECT(is_filled(base + PAGE_SIZE, 0, (PAGES - 1) * PAGE_SIZE));
    mmap_free(base, PAGES);
}

TEST(page_clearing_leaves_no_old_bytes_in_a_new_page_table)
{
    size_t pages = TABLE_SPAN / PAGE_SIZE;
    need_run(PAGES, PHYS_1GIB);
    clearing_pause();
    dirty_next_pages(PAGES); // DIRT has the present bit
    uint8_t *base = mmap(1, MALLOC_FLAGS_PHYSICAL);
    clearing_resume();
    EXPECT(base);
    for (uintptr_t page = align_down((uintptr_t)base, TABLE_SPAN); pages > 0; pages--) {
        uint64_t frame = virt_to_phys((void *)page);
        EXPECT(frame == PHYS_UNMAPPED || frame == page);
        page += PAGE_SIZE;
    }
    mmap_free(base, 1);
}

// With several CPUs, one of them is clearing the very pages that this takes.
TEST(page_clearing_on_smp_neither_withholds_nor_spoils_a_page)
{
    size_t free_pages = settled_free_pages();
    for (size_t round = 0; round < CHURN_ROUNDS; round++) {
        uint8_t *base = mmap(SPARE_PAGES, MALLOC_FLAGS_CLEAR);
        EXPECT(base && is_filled(base, 0, SPARE_PAGES * PAGE_SIZE));
        memset(base, DIRT, SPARE_PAGES * PAGE_SIZE);
        EXPECT(is_filled(base, DIRT, SPARE_PAGES * PAGE_SIZE));
        mmap_free(base, SPARE_PAGES);
        EXPECT_EQ(vm_free_pages(), free_pages);
    }
}
