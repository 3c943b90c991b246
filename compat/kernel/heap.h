// This path is from version 0.1.0.
#include "kernel/kmalloc/kmalloc.h"

// In that version, these two never counted the debug kernel's quarantine as in use.
#define cairn_heap_stats(...)     (kheap_drain_quarantine(), cairn_heap_stats(__VA_ARGS__))
#define cairn_heap_set_limit(...) (kheap_drain_quarantine(), cairn_heap_set_limit(__VA_ARGS__))
