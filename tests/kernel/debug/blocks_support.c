// The checks that every kind of block must pass.
#include "tests/kernel/debug/blocks_support.h"

#include "lib/format.h"
#include "lib/string.h"
#include "tests/kernel/support.h"

#define NEIGHBOURS 3
#define FAR_OVER   15 // bytes that any red zone has
#define FAR_UNDER  8

static void read_byte(void *address)
{
    (void)*(volatile char *)address;
}

static void write_byte(void *address)
{
    *(volatile char *)address = 0;
}

struct caught_bugs checked_read(const void *address)
{
    return bug_catch(read_byte, (void *)address);
}

struct caught_bugs checked_write(void *address)
{
    return bug_catch(write_byte, address);
}

void expect_blame(struct caught_bugs caught, const char *kind, const void *address,
                  const void *block, size_t size)
{
    ptrdiff_t offset = (const char *)address - (const char *)block;
    bool after = offset >= (ptrdiff_t)size;
    size_t distance = offset < 0 ? (size_t)-offset : (size_t)offset - (after ? size : 0);
    char place[64];
    char which[64];
    format_text(place, sizeof(place), "%p is %zu byte%s %s", address, distance,
                distance == 1 ? "" : "s", offset < 0 ? "before" : (after ? "after" : "inside"));
    format_text(which, sizeof(which), " %zu-byte block at %p", size, block);
    if (caught.count != 1 || strcmp(caught.kind, kind) != 0 || !strstr(caught.text, place) ||
        !strstr(caught.text, which))
        test_fail(__FILE__, __LINE__, "wanted %s, %s the%s; got %s %s", kind, place, which,
                  caught.kind, caught.text);
}

static void expect_bounds(char *block, size_t size)
{
    EXPECT(block);
    memset(block, 0x5A, size);
    const ptrdiff_t offsets[] = {-FAR_UNDER, -1, (ptrdiff_t)size, (ptrdiff_t)size + FAR_OVER};
    for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
        char *stray = block + offsets[i];
        expect_blame(i % 2 ? checked_read(stray) : checked_write(stray), "heap-buffer-overflow",
                     stray, block, size);
    }
}

static void expect_poisoned(const char *block, size_t size)
{
    if (size == 0)
        return;
    expect_blame(checked_read(block), "use-after-free", block, block, size);
    expect_blame(checked_read(block + size - 1), "use-after-free", block + size - 1, block, size);
}

void expect_tracked(void *(*allocate)(size_t size), void (*release)(void *block))
{
    static const size_t sizes[] = {0, 1, 7, 8, 13, 16, 32, 64, 100, 1000, 4096};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        char *blocks[NEIGHBOURS];
        for (size_t k = 0; k < NEIGHBOURS; k++)
            blocks[k] = allocate(sizes[i]);
        for (size_t k = 0; k < NEIGHBOURS; k++)
            expect_bounds(blocks[k], sizes[i]);
        for (size_t k = 0; k < NEIGHBOURS; k++)
            release(blocks[k]);

        char *later = allocate(sizes[i]);
        for (size_t k = 0; k < NEIGHBOURS; k++)
            expect_poisoned(blocks[k], sizes[i]);
        release(later);
    }
}
