// The `vm` command: lists the address space. Sizes and rights are read from the page tables.
#include "mm/vm/vm.h"

#include <cairn/kernel.h>

#include "kernel/kmalloc/kmalloc.h"
#include "kernel/pools/pools.h"
#include "kernel/sched/task.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/vm/layout.h"
#include "mm/vm/paging.h"
#include "shell/pictures/figures.h"
#include "shell/pictures/row.h"
#include "shell/shell.h"

#define DEFAULT_ROWS    32
#define MOST_ROWS       1000
#define WORD_BITS       32
#define TABLE_SPAN      (2 * MIB) // the least that a page table covers
#define LAST_TABLE_SPAN 0xFFC00000U

enum use {
    USE_NULL,
    USE_IDENTITY,
    USE_USER,
    USE_CODE,
    USE_CONSTANTS,
    USE_DATA,
    USE_KMAP,
    USE_TABLES,
    USE_BUCKET,
    USE_POOL,
    USE_OTHER,
    USE_GUARD,
    USE_STACK,
    USE_DEVICE,
    USE_SHADOW,
    USE_PAGE_TABLES,
};

static const struct look {
    enum ink ink;
    const char *name;
} looks[] = {
    [USE_NULL] = {INK_FAINT, "null page"},
    [USE_IDENTITY] = {INK_USED, "identity window, for PHYSICAL"},
    [USE_USER] = {INK_FAINT, "kept for user space"},
    [USE_CODE] = {INK_KERNEL, "kernel code"},
    [USE_CONSTANTS] = {INK_KERNEL, "kernel constants"},
    [USE_DATA] = {INK_KERNEL, "kernel data"},
    [USE_KMAP] = {INK_FAINT, "windows onto frames"},
    [USE_TABLES] = {INK_KERNEL, "allocators' tables"},
    [USE_BUCKET] = {INK_USED, "heap bucket"},
    [USE_POOL] = {INK_USED, "pool"},
    [USE_OTHER] = {INK_PARTLY_USED, "other pages from mmap"},
    [USE_GUARD] = {INK_FAINT, "guard"},
    [USE_STACK] = {INK_SLAB, "stack"},
    [USE_DEVICE] = {INK_FIRMWARE, "device"},
    [USE_SHADOW] = {INK_PARTLY_USED, "shadow memory"},
    [USE_PAGE_TABLES] = {INK_KERNEL, "page tables"},
};

struct area {
    enum use use;
    uintptr_t start;
    uintptr_t end; // 0 at the top of the address space
};

struct mapping {
    size_t pages;
    struct paging_translation first; // of the first page that is mapped
};

struct listing {
    uint32_t bucket_starts[VM_RANGES_PAGES / WORD_BITS]; // a bit for each page of the ranges
    size_t mapped_pages;
    size_t rows_left; // for the ranges
    size_t hidden_rows;
};

// Counts the mapped pages in one page table. The lock keeps another CPU from freeing the table.
static void read_table(struct mapping *mapping, uintptr_t start, uintptr_t end)
{
    ASSERT(start % PAGE_SIZE == 0 && end % PAGE_SIZE == 0);
    ASSERT(start / TABLE_SPAN == (end - 1) / TABLE_SPAN);
    vm_lock_frames();
    for (uintptr_t page = start; page != end; page += PAGE_SIZE) {
        struct paging_translation translation = paging_translate(page);
        if (translation.present && mapping->pages++ == 0)
            mapping->first = translation;
    }
    vm_unlock_frames();
}

static struct mapping read_mapping(struct area area)
{
    struct mapping mapping = {0};
    for (uintptr_t page = area.start, next; page != area.end; page = next) {
        next = page + min_size(area.end - page, TABLE_SPAN - page % TABLE_SPAN);
        if (paging_has_table(page))
            read_table(&mapping, page, next);
    }
    return mapping;
}

static void add_owner_of_stack(struct row *row, uintptr_t base)
{
    for (struct task_info task = {0}; task_next(&task);) {
        if (task.stack_base == base) {
            row_add(row, INK_PLAIN, " of ");
            row_add_name(row, task.name);
            return;
        }
    }
}

static void print_area(struct area area, struct mapping mapping)
{
    const struct look *look = &looks[area.use];
    const struct paging_translation *first = &mapping.first;
    struct row row = {0};
    row_add(&row, INK_PLAIN, "%p-%p %7s %7s ", (void *)area.start, (void *)(area.end - 1),
            figures_size(area.end - area.start).text,
            figures_size(pages_to_bytes(mapping.pages)).text);
    row_add(&row, first->present ? look->ink : INK_FAINT, " %c%c%c ", first->present ? 'r' : '-',
            first->writable ? 'w' : '-', first->executable ? 'x' : '-');
    // A device mapping that is cached is not MMIO but reserved RAM.
    row_add(&row, INK_PLAIN, " %s",
            area.use == USE_DEVICE && first->cached ? "reserved RAM" : look->name);
    if (area.use == USE_DEVICE && first->present)
        row_add(&row, INK_PLAIN, " at %#llx", first->address);
    if (area.use == USE_STACK)
        add_owner_of_stack(&row, area.start);
    row_print(&row);
}

static void list(struct listing *listing, enum use use, uintptr_t start, uintptr_t end)
{
    if (start == end)
        return;
    struct area area = {use, start, end};
    struct mapping mapping = read_mapping(area);
    listing->mapped_pages += mapping.pages;
    print_area(area, mapping);
}

// As `list` while there are rows left. After that it only counts.
static void list_range(struct listing *listing, struct area area)
{
    if (area.start == area.end)
        return;
    if (listing->rows_left == 0) {
        listing->hidden_rows++;
        listing->mapped_pages += read_mapping(area).pages;
        return;
    }
    listing->rows_left--;
    list(listing, area.use, area.start, area.end);
}

static void note_bucket(const struct cairn_part *part, void *context)
{
    struct listing *listing = context;
    size_t page = ((uintptr_t)part->address - VM_RANGES_START) / PAGE_SIZE;
    if (part->kind == CAIRN_PART_BUCKET && page < VM_RANGES_PAGES)
        listing->bucket_starts[page / WORD_BITS] |= 1U << page % WORD_BITS;
}

static bool is_pool(const struct block_range *range)
{
    const struct pool_vector *pools = pools_lock();
    bool found = false;
    for (const struct pool_entry *pool = pools->entries; pool < pools->entries + pools->count;
         pool++)
        found |= pool->base == range->base && bytes_to_pages(pool->size) == range->pages;
    pools_unlock();
    return found;
}

static enum use use_of(const struct listing *listing, const struct block_range *range)
{
    size_t page = (range->base - VM_RANGES_START) / PAGE_SIZE;
    ASSERT(page < VM_RANGES_PAGES);
    if (page == 0)
        return USE_TABLES;
    if (range->type == BLOCK_DEVICE)
        return USE_DEVICE;
    if (range->guards & BLOCK_GUARD_BELOW)
        return USE_STACK;
    if (listing->bucket_starts[page / WORD_BITS] & 1U << page % WORD_BITS)
        return USE_BUCKET;
    return is_pool(range) ? USE_POOL : USE_OTHER;
}

// Adjacent USE_OTHER ranges share a row.
static void list_ranges(struct listing *listing)
{
    struct area last = {USE_OTHER, VM_RANGES_START, VM_RANGES_START};
    for (struct block_range range; (range = vm_range_from(last.end)).pages != 0;) {
        uintptr_t end = range.base + range.pages * PAGE_SIZE;
        struct area area = {use_of(listing, &range), range.base, end};
        if (area.use == USE_OTHER && last.use == USE_OTHER && area.start == last.end) {
            last.end = area.end;
            continue;
        }
        list_range(listing, last);
        if (area.use == USE_STACK)
            list_range(listing, (struct area){USE_GUARD, area.start - PAGE_SIZE, area.start});
        last = area;
    }
    list_range(listing, last);
    if (listing->hidden_rows != 0)
        row_print_text(INK_PLAIN, "and %zu more row%s, up to %p", listing->hidden_rows,
                       figures_plural(listing->hidden_rows), (void *)(last.end - 1));
}

static void list_image(struct listing *listing)
{
    uintptr_t guard = (uintptr_t)boot_stack_guard;
    list(listing, USE_CODE, (uintptr_t)image_start, (uintptr_t)image_constants);
    list(listing, USE_CONSTANTS, (uintptr_t)image_constants, (uintptr_t)image_data);
    list(listing, USE_DATA, (uintptr_t)image_data, guard);
    list(listing, USE_GUARD, guard, guard + PAGE_SIZE);
    list(listing, USE_STACK, guard + PAGE_SIZE, (uintptr_t)boot_stack_end);
    list(listing, USE_DATA, (uintptr_t)boot_stack_end, (uintptr_t)image_end);
}

static bool vm(const char *const *arguments)
{
    uint32_t rows = DEFAULT_ROWS;
    if (arguments[0] && !shell_parse_number("vm: ROWS", arguments[0], 0, MOST_ROWS, &rows))
        return false;
    struct listing listing = {.rows_left = rows};
    cairn_heap_walk(kheap(), note_bucket, &listing);

    row_print_text(INK_TITLE, "%-21s %7s %7s  %s  %s", "addresses", "size", "mapped", "may", "use");
    list(&listing, USE_NULL, 0, PAGE_SIZE);
    list(&listing, USE_IDENTITY, PAGE_SIZE, VM_IDENTITY_END);
    list(&listing, USE_USER, VM_IDENTITY_END, VM_KERNEL_BASE);
    list_image(&listing);
    list(&listing, USE_KMAP, VM_KMAP, VM_RANGES_START);
    list_ranges(&listing);
    list(&listing, USE_SHADOW, vm_ranges_end(), VM_RANGES_END);
    list(&listing, USE_PAGE_TABLES, paging_has_pae() ? VM_RANGES_END : LAST_TABLE_SPAN, 0);
    kprintf("vm: %zu pages mapped (%s)%s\n", listing.mapped_pages,
            figures_size(pages_to_bytes(listing.mapped_pages)).text,
            paging_has_nx() ? "" : "; without NX, all that is readable is executable");
    return true;
}

SHELL_COMMAND(vm, .usage = "[ROWS]", .summary = "list the address space",
              .details =
                  "Shows each area, how much of it is mapped, and whether the CPU may read,\n"
                  "write and execute it. Heaps, stacks and devices get at most ROWS rows:\n"
                  "0 to 1000, or else 32.\n",
              .max_arguments = 1, .run = vm);
