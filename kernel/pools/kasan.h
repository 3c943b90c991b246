// The sanitizer's hooks in the pools. kernel/debug/blocks/pools.c defines them. All but the first
// need the pools' lock.
#ifndef KERNEL_POOLS_KASAN_H
#define KERNEL_POOLS_KASAN_H

#include "lib/config.h"
#include "mm/pool/pool.h"

// True if the `fail` command wants this request to fail.
bool kasan_pool_refuses(size_t size);

// Each of these calls the function of the same name, and keeps records and shadow in step with it.
__typeof__(pool_add) kasan_pool_add;
__typeof__(pool_remove) kasan_pool_remove;
__typeof__(pool_getmem) kasan_pool_getmem;
__typeof__(pool_freemem) kasan_pool_freemem;
__typeof__(pool_split_chunk) kasan_pool_split_chunk;
__typeof__(pool_coalesce) kasan_pool_coalesce;
__typeof__(pool_reclaim) kasan_pool_reclaim;

// Empties the pools' quarantine, before a call that shows which chunks are free.
void kasan_drain_pools(void);

#endif
