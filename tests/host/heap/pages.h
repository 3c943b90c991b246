// A page source for tests. It hands out dirty pages, poisons what is not mapped, can refuse any
// call, and fails the test if the heap breaks a rule of the hooks.
#ifndef TESTS_HOST_HEAP_PAGES_H
#define TESTS_HOST_HEAP_PAGES_H

#include <cairn/cairn.h>

struct pages {
    size_t held;
    size_t calls;       // to `mmap` and `mmap_resize`
    size_t refuse_call; // this call fails, counting from 1
    bool refuse_all;
    size_t arena;        // pages that exist, if not 0
    size_t most_at_once; // if not 0
    size_t gap;          // pages left unmapped before each mapping
};

extern struct pages pages;

// Forgets every mapping.
void pages_reset(void);
// Returns the flags of the mapping that holds `address`.
uint32_t pages_flags_at(const void *address);

void *pages_mmap(size_t count, uint32_t flags, void *context);
void pages_mmap_free(void *base, size_t count, void *context);
bool pages_mmap_resize(void *base, size_t count, size_t new_count, uint32_t flags, void *context);

#endif
