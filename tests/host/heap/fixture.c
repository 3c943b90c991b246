// Builds and draws the heap under test.
#include "tests/host/heap/fixture.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT_SIZE = 512,
    MAX_DRAWN = 16
};

struct cairn_heap *heap;
size_t start_pages;
size_t reports;
struct cairn_report last_report;

static void *filler;

static void record(const struct cairn_report *report, void *context)
{
    (void)context;
    last_report = *report;
    reports++;
}

void heap_start(struct cairn_config config)
{
    pages_reset();
    reports = 0;
    filler = NULL;
    config.mmap = pages_mmap;
    config.mmap_free = pages_mmap_free;
    config.report = config.report ? config.report : record;
    heap = cairn_heap_create(&config);
    EXPECT(heap);
    start_pages = pages.held;
}

void heap_from_layout(const char *layout)
{
    void *to_free[MAX_DRAWN];
    size_t count = 0;

    START(.no_slabs = true);
    for (const char *at = strchr(layout, '['); at; at = strchr(at + 1, '[')) {
        char *state;
        void *block = cairn_alloc(heap, strtoul(at + 1, &state, 10));
        if (strncmp(state, " free", strlen(" free")) == 0)
            to_free[count++] = block;
    }
    filler = cairn_alloc(heap, heap->first->largest);
    while (count)
        cairn_free(heap, to_free[--count]);
    EXPECT_TEXT(heap_layout(), layout);
}

void *block_at(size_t index)
{
    struct pebble *pebble = heap->first->first;

    while (index--)
        pebble = pebble->next;
    return pebble_payload(pebble);
}

const char *heap_layout(void)
{
    static char drawing[TEXT_SIZE];
    size_t length = 0;

    EXPECT(cairn_heap_check(heap));
    drawing[0] = '\0';
    for (struct pebble *pebble = heap->first->first; pebble && pebble_payload(pebble) != filler;
         pebble = pebble->next)
        length += (size_t)snprintf(drawing + length, sizeof drawing - length, "[%zu %s]",
                                   pebble->size, pebble_is_free(pebble) ? "free" : "used");
    return drawing;
}

const char *text(const char *format, ...)
{
    static char buffer[TEXT_SIZE];
    va_list arguments;

    va_start(arguments, format);
    EXPECT(vsnprintf(buffer, sizeof buffer, format, arguments) < TEXT_SIZE);
    va_end(arguments);
    return buffer;
}

struct cairn_stats heap_stats(void)
{
    struct cairn_stats stats;

    cairn_heap_stats(heap, &stats);
    return stats;
}

void expect_empty_heap(void)
{
    EXPECT(cairn_heap_check(heap));
    EXPECT_EQ(heap_stats().used_blocks, 0);
    EXPECT_EQ(pages.held, start_pages);
}

bool is_filled(const void *block, size_t size, unsigned char byte)
{
    const unsigned char *bytes = block;

    return size == 0 || (bytes[0] == byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}

void expect_guarded(void *field, size_t size)
{
    for (size_t bit = 0; bit < 8 * size; bit++) {
        unsigned char *byte = (unsigned char *)field + bit / 8;
        *byte ^= (unsigned char)(1U << bit % 8);
        EXPECT(!cairn_heap_check(heap));
        *byte ^= (unsigned char)(1U << bit % 8);
    }
    EXPECT(cairn_heap_check(heap));
}

bool is_slot(const void *block)
{
    struct owner *owner = map_owner(&heap->map, block);
    size_t slot;

    EXPECT(block);
    return owner && slab_locate(owner, block, &slot);
}

void *first_slot(size_t size)
{
    void *block = cairn_alloc(heap, size);

    while (!is_slot(block))
        block = cairn_alloc(heap, size);
    return block;
}
