// The test page source: first fit over one large mapping.
#include "tests/host/heap/pages.h"

#include <sanitizer/asan_interface.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/harness/test.h"

enum {
    ARENA_PAGES = 1 << 14,
    MAX_MAPPINGS = 4096,
    DIRT = 0xA5
};

struct mapping {
    size_t page;
    size_t count;
    uint32_t flags;
};

struct pages pages;

static char *arena;
static struct mapping mappings[MAX_MAPPINGS]; // in address order
static size_t mapping_count;

static char *address_of(size_t page)
{
    return arena + page * CAIRN_PAGE_SIZE;
}

static size_t page_of(const void *address)
{
    return (size_t)((const char *)address - arena) / CAIRN_PAGE_SIZE;
}

static void unpoison_pages(size_t page, size_t count, uint32_t flags)
{
    ASAN_UNPOISON_MEMORY_REGION(address_of(page), count * CAIRN_PAGE_SIZE);
    memset(address_of(page), flags & MALLOC_FLAGS_CLEAR ? 0 : DIRT, count * CAIRN_PAGE_SIZE);
    pages.held += count;
}

static void poison_pages(size_t page, size_t count)
{
    ASAN_POISON_MEMORY_REGION(address_of(page), count * CAIRN_PAGE_SIZE);
    pages.held -= count;
}

static size_t index_of(const void *address)
{
    size_t index = 0;

    while (index < mapping_count &&
           page_of(address) - mappings[index].page >= mappings[index].count)
        index++;
    EXPECT(index < mapping_count);
    return index;
}

static size_t index_of_whole(const void *base, size_t count)
{
    size_t index = index_of(base);

    EXPECT_PTR(base, address_of(mappings[index].page));
    EXPECT_EQ(count, mappings[index].count);
    return index;
}

static size_t start_of(size_t index)
{
    return index < mapping_count ? mappings[index].page : pages.arena ? pages.arena : ARENA_PAGES;
}

static bool refuses(size_t count)
{
    EXPECT(count > 0);
    return ++pages.calls == pages.refuse_call || pages.refuse_all ||
           count > (pages.most_at_once ? pages.most_at_once : ARENA_PAGES);
}

void pages_reset(void)
{
    if (!arena) {
        arena = mmap(NULL, (size_t)ARENA_PAGES * CAIRN_PAGE_SIZE, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        EXPECT(arena != MAP_FAILED);
    }
    mapping_count = 0;
    pages = (struct pages){0};
}

uint32_t pages_flags_at(const void *address)
{
    return mappings[index_of(address)].flags;
}

void *pages_mmap(size_t count, uint32_t flags, void *context)
{
    size_t page = pages.gap;
    size_t index = 0;

    (void)context;
    if (refuses(count) || mapping_count == MAX_MAPPINGS)
        return NULL;
    for (; page + count > start_of(index); index++) {
        if (index == mapping_count)
            return NULL;
        page = mappings[index].page + mappings[index].count + pages.gap;
    }
    memmove(&mappings[index + 1], &mappings[index], (mapping_count++ - index) * sizeof *mappings);
    mappings[index] = (struct mapping){page, count, flags};
    unpoison_pages(page, count, flags);
    return address_of(page);
}

void pages_mmap_free(void *base, size_t count, void *context)
{
    size_t index = index_of_whole(base, count);

    (void)context;
    poison_pages(page_of(base), count);
    memmove(&mappings[index], &mappings[index + 1], (--mapping_count - index) * sizeof *mappings);
}

bool pages_mmap_resize(void *base, size_t count, size_t new_count, uint32_t flags, void *context)
{
    size_t index = index_of_whole(base, count);
    size_t page = page_of(base);

    (void)context;
    EXPECT_EQ(flags, mappings[index].flags & ~MALLOC_FLAGS_CLEAR);
    if (refuses(new_count) || page + new_count > start_of(index + 1))
        return false;
    if (new_count > count)
        unpoison_pages(page + count, new_count - count, flags);
    else
        poison_pages(page + new_count, count - new_count);
    mappings[index].count = new_count;
    return true;
}
