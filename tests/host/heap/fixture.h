// The heap under test, and ways to look at it.
#ifndef TESTS_HOST_HEAP_FIXTURE_H
#define TESTS_HOST_HEAP_FIXTURE_H

#include "mm/heap/heap.h"
#include "tests/harness/test.h"
#include "tests/host/heap/pages.h"

// Sizes in layouts are payloads. This is what a merge adds to them.
#define HEADER sizeof(struct pebble)

extern struct cairn_heap *heap;
extern size_t start_pages; // held just after the heap was created
extern size_t reports;
extern struct cairn_report last_report;

// Creates `heap` over the test's pages, with a report hook. START takes fields of its config.
void heap_start(struct cairn_config config);
#define START(...) heap_start((struct cairn_config){.context = NULL, __VA_ARGS__})

// Creates a heap without slabs whose first bucket starts as drawn: "[64 free][128 used]". The
// drawing ends with a used pebble, and the rest of the bucket is one more that it does not show.
void heap_from_layout(const char *layout);
// Returns the payload of the first bucket's pebble number `index`.
void *block_at(size_t index);
// Checks the invariants, and compares the first bucket with a drawing given as for `printf`.
#define EXPECT_LAYOUT(...) EXPECT_TEXT(heap_layout(), text(__VA_ARGS__))
const char *heap_layout(void);
__attribute__((format(printf, 1, 2))) const char *text(const char *format, ...);

struct cairn_stats heap_stats(void);
// Expects that the heap is sound, and holds no block and no more pages than at its start.
void expect_empty_heap(void);
// Flips each bit of a field in turn, and expects the check to notice each.
void expect_guarded(void *field, size_t size);
// Returns a slot of `size`, after as many blocks as it takes for the size to get a slab.
void *first_slot(size_t size);
bool is_slot(const void *block);
bool is_filled(const void *block, size_t size, unsigned char byte);

#endif
