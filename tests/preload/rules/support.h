// What the tests of the malloc family share.
#ifndef TESTS_PRELOAD_RULES_SUPPORT_H
#define TESTS_PRELOAD_RULES_SUPPORT_H

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "lib/bits.h"
#include "tests/harness/test.h"

static inline bool is_filled(const void *block, int byte, size_t size)
{
    const unsigned char *bytes = block;

    return size == 0 || (bytes[0] == byte && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static inline void *filled(void *block, int byte, size_t size)
{
    EXPECT(block);
    return memset(block, byte, size);
}

// Takes and frees blocks of many sizes, some of which need the lock.
static inline void churn(void)
{
    for (size_t size = 1; size < 4 * MIB; size = size * 3 + 1)
        free(malloc(size));
}

// Frees `block` in a child process, and expects it to abort with a report that holds `text`.
void expect_free_aborts(void *block, const char *text);

#endif
