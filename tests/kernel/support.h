// What the self-tests of memory have in common.
#ifndef TESTS_KERNEL_SUPPORT_H
#define TESTS_KERNEL_SUPPORT_H

#include <cairn/kernel.h>

#include "kernel/core/bug.h"
#include "kernel/kmalloc/kmalloc.h"
#include "mm/vm/vm.h"
#include "tests/harness/test.h"

#define MOST_FRAMES_LEFT 1200
#define LOW_RUN_PAGES    64 // what a test of low or contiguous memory may count on

// The free page count once the heap has given back what it keeps spare.
size_t settled_free_pages(void);
size_t live_blocks(void);

// Skips the test unless this machine has so many contiguous free pages below `limit`.
void need_run(size_t pages, phys_addr limit);

bool is_filled(const void *memory, uint8_t byte, size_t size);
// These two ask the page tables about every page of the range.
bool lies_below(const void *memory, size_t size, phys_addr limit);
bool is_identity_mapped(const void *memory, size_t size);

// Each tries one access, and returns the report that it caused, if any.
struct caught_bugs try_read(const void *address);
struct caught_bugs try_write(const void *address);
struct caught_bugs try_call(const void *address);

// Takes all free frames but `count` until `restore_frames`. Put no EXPECT between the two.
void leave_frames(size_t count);
void restore_frames(void);

#endif
