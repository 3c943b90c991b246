// Each page starts with a header, and has its own free list.
#include "mm/track/cells.h"

#include "arch/x86/page.h"
#include "lib/assert.h"
#include "lib/bits.h"

struct free_cell {
    struct free_cell *next;
};

struct cell_page {
    struct cell_page *next; // in the `partial` list
    struct cell_page *previous;
    struct free_cell *free;
    size_t used;
};

static void push_cell(struct cell_page *page, struct free_cell *cell)
{
    cell->next = page->free;
    page->free = cell;
}

static void link_page(struct cells *cells, struct cell_page *page)
{
    page->previous = NULL;
    page->next = cells->partial;
    if (page->next)
        page->next->previous = page;
    cells->partial = page;
}

static void unlink_page(struct cells *cells, const struct cell_page *page)
{
    ASSERT((page->previous ? page->previous->next : cells->partial) == page);
    *(page->previous ? &page->previous->next : &cells->partial) = page->next;
    if (page->next)
        page->next->previous = page->previous;
}

static struct cell_page *new_page(const struct cells *cells)
{
    ASSERT(cells->size != 0 && cells->size % sizeof(void *) == 0);
    ASSERT(cells->size <= PAGE_SIZE - sizeof(struct cell_page));
    struct cell_page *page = cells->take_page();
    if (!page)
        return NULL;
    ASSERT((uintptr_t)page % PAGE_SIZE == 0);
    *page = (struct cell_page){0};
    size_t offset = sizeof(*page);
    do {
        push_cell(page, (struct free_cell *)((char *)page + offset));
        offset += cells->size;
    } while (offset + cells->size <= PAGE_SIZE);
    return page;
}

void *cells_take(struct cells *cells)
{
    struct cell_page *page = cells->partial;
    if (!page) {
        page = cells->spare ? cells->spare : new_page(cells);
        if (!page)
            return NULL;
        cells->spare = NULL;
        link_page(cells, page);
    }
    struct free_cell *cell = page->free;
    page->free = cell->next;
    page->used++;
    if (!page->free)
        unlink_page(cells, page);
    return cell;
}

void cells_give(struct cells *cells, void *cell)
{
    struct cell_page *page = (struct cell_page *)align_down((uintptr_t)cell, PAGE_SIZE);
    ASSERT(page->used != 0);
    if (!page->free)
        link_page(cells, page);
    push_cell(page, cell);
    if (--page->used == 0) {
        unlink_page(cells, page);
        cells_trim(cells);
        cells->spare = page;
    }
}

void cells_trim(struct cells *cells)
{
    if (cells->spare)
        cells->give_page(cells->spare);
    cells->spare = NULL;
}
