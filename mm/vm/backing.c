// Backs virtual pages with frames. A page table is allocated for its first PTE, and freed with its
// last.
#include "mm/vm/backing.h"

#include "lib/bits.h"
#include "mm/phys/bump.h"
#include "mm/vm/kmap.h"
#include "mm/vm/layout.h"
#include "mm/vm/lock.h"

#define FEWEST_ENTRIES_PER_TABLE (PAGE_SIZE / sizeof(uint64_t))

struct frames backing_frames;

// Returns a frame from the bump allocator, or PHYS_NONE. When that runs dry it moves to another
// range, of `wanted` pages if the map has one so large.
static phys_addr take_early(struct bump *bump, struct memory_map *map, size_t wanted)
{
    phys_addr frame = bump_alloc(bump, PAGE_SIZE, PAGE_SIZE);
    for (; frame == PHYS_NONE && wanted > 0; wanted /= 2) {
        if (bump_init(bump, map, wanted * PAGE_SIZE, PAGING_TABLE_LIMIT))
            frame = bump_alloc(bump, PAGE_SIZE, PAGE_SIZE);
    }
    return frame;
}

bool backing_map_early(struct memory_map *map, size_t pages)
{
    ASSERT(backing_frames.region_count == 0);
    struct bump bump = {0};
    for (uintptr_t page = VM_RANGES_START; pages > 0; pages--, page += PAGE_SIZE) {
        size_t with_tables = pages + pages / FEWEST_ENTRIES_PER_TABLE + 1;
        if (!paging_has_table(page)) {
            phys_addr table = take_early(&bump, map, with_tables);
            if (table == PHYS_NONE)
                return false;
            kmap_clear(table);
            paging_add_table(page, table);
        }
        phys_addr frame = take_early(&bump, map, with_tables);
        if (frame == PHYS_NONE)
            return false;
        paging_map(page, frame, 1, PAGING_WRITABLE);
    }
    bump_seal(&bump);
    return true;
}

// Returns false if `page` has no table and there is no frame for one.
static bool provide_table(uintptr_t page)
{
    if (LIKELY(paging_has_table(page)))
        return true;
    phys_addr table = frames_take(&backing_frames, PAGING_TABLE_LIMIT);
    if (table == PHYS_NONE)
        return false;
    if (!frames_was_cleared(&backing_frames, table))
        kmap_clear(table);
    paging_add_table(page, table);
    return true;
}

void backing_unmap(uintptr_t base, size_t pages, enum backing_fate fate)
{
    ASSERT_VM_LOCKED();
    paging_revoke(base, pages);
    for (size_t done = 0; done < pages;) {
        uintptr_t page = base + done * PAGE_SIZE;
        phys_addr first;
        size_t count = paging_forget(page, pages - done, &first);
        if (fate == BACKING_GIVE_FRAMES)
            frames_give_stretch(&backing_frames, first, count);
        phys_addr table = paging_remove_empty_table(page);
        if (table != PHYS_NONE) {
            enum id_status status = frames_give(&backing_frames, table);
            ASSERT(status == ID_OK);
        }
        done += count;
    }
}

bool backing_map_run(uintptr_t base, phys_addr first, size_t pages, enum paging_access access)
{
    ASSERT_VM_LOCKED();
    for (size_t done = 0; done < pages;) {
        uintptr_t page = base + done * PAGE_SIZE;
        if (!provide_table(page)) {
            backing_unmap(base, done, BACKING_KEEP_FRAMES);
            return false;
        }
        done += paging_map(page, first + pages_to_bytes(done), pages - done, access);
    }
    return true;
}

// Allocates and maps up to `most` consecutive frames. Returns how many, which is 0 on failure.
static size_t map_new_stretch(uintptr_t base, size_t most, phys_addr limit)
{
    phys_addr first = PHYS_NONE;
    size_t pages = frames_take_stretch(&backing_frames, most, limit, &first);
    if (backing_map_run(base, first, pages, PAGING_WRITABLE))
        return pages;
    frames_give_stretch(&backing_frames, first, pages);
    return 0;
}

bool backing_map_new(uintptr_t base, size_t pages, phys_addr limit)
{
    ASSERT_VM_LOCKED();
    for (size_t done = 0; done < pages;) {
        size_t count = map_new_stretch(base + done * PAGE_SIZE, pages - done, limit);
        if (count == 0) {
            backing_unmap(base, done, BACKING_GIVE_FRAMES);
            return false;
        }
        done += count;
    }
    return true;
}
