// What the meter needs of an allocator. A kernel links either cairn.c or dlmalloc.c.
#ifndef BENCH_METER_ALLOCATOR_H
#define BENCH_METER_ALLOCATOR_H

#include <stdbool.h>
#include <stddef.h>

struct allocator {
    const char *mode; // its name on the command line
    // Takes `initial_size` bytes from pages.h. Returns false if there is no room.
    bool (*create)(size_t initial_size);
    // These two wrappers stand for a kernel's `malloc` and `free`, so their instructions count.
    void *(*alloc)(size_t size);
    void (*free)(void *address);
    void *(*realloc)(void *address, size_t size);
    // Returns false if the heap is damaged. Null if the allocator cannot tell.
    bool (*check)(void);
};

// Ends with an entry whose `mode` is null.
extern const struct allocator allocators[];

#endif
