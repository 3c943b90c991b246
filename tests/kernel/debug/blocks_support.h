// What the self-tests of tracked blocks have in common, in C and C++.
#ifndef TESTS_KERNEL_DEBUG_BLOCKS_SUPPORT_H
#define TESTS_KERNEL_DEBUG_BLOCKS_SUPPORT_H

#include "kernel/core/bug.h"

#ifdef __cplusplus
extern "C" {
#endif

// Each makes one checked access to a byte, and returns the report that it caused, if any.
struct caught_bugs checked_read(const void *address);
struct caught_bugs checked_write(void *address);

// Expects one report, of this kind, that says where `address` lies in the block.
void expect_blame(struct caught_bugs caught, const char *kind, const void *address,
                  const void *block, size_t size);

// Expects, for many sizes, that blocks from `allocate` are exact to the byte, take the blame for
// accesses beside them, and stay poisoned after `release` while others of their size come and go.
void expect_tracked(void *(*allocate)(size_t size), void (*release)(void *block));

#ifdef __cplusplus
}
#endif

#endif
