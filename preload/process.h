// The process's heap and each thread's cache, both made on first use.
#ifndef PRELOAD_PROCESS_H
#define PRELOAD_PROCESS_H

#include <cairn/cairn.h>

// Marks a function of the malloc family. Nothing else is visible outside the library.
#define EXPORT __attribute__((visibility("default")))

// Null until `process_open_cache` succeeds, and again once the thread has begun to exit.
extern _Thread_local struct cairn_cache *process_cache;

// Returns null if there is no memory. A request that fails in this heap sets errno.
struct cairn_heap *process_heap(void);
// Returns the calling thread's cache, or null if it can have none.
struct cairn_cache *process_open_cache(void);
// Drains this thread's cache, trims the heap and returns the free pages to Linux. Returns false if
// there were none.
bool process_trim(void);

#endif
