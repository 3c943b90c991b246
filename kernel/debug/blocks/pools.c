// Tracks the chunks of pools.
//
// Callers may read a chunk's header, so only its last field is poisoned. A bad free returns its
// result code, as in the normal kernel.
#include "kernel/pools/pools.h"

#include "kernel/debug/blocks/tracker.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/pools/kasan.h"
#include "lib/bits.h"
#include "mm/pool/chunk.h"
#include "mm/shadow/shadow.h"

#define READABLE_HEADER_SIZE offsetof(struct chunk, c_reserved)
#define LEAST_RED_ZONE       16

// Owns the chunks in quarantine, so that they count for no task and no task's end reclaims them.
#define QUARANTINE_OWNER (POOL_OWNER_KERNEL - 1)

static struct chunk *chunk_of(uintptr_t block)
{
    return (struct chunk *)block - 1;
}

static void lock_pools(void)
{
    pools_lock();
}

static void hand_to_quarantine(const struct block_record *record)
{
    struct pool_vector *vector = record->owner;
    struct chunk *chunk = chunk_of(record->node.address);
    vector->group_chunks[owner_group(chunk->c_owner)]--;
    chunk->c_owner = QUARANTINE_OWNER;
    vector->group_chunks[owner_group(chunk->c_owner)]++;
}

// A chunk behind a damaged header stays in use, for `pools` to show.
static void release(const struct block_record *record)
{
    pool_freemem(record->owner, (void *)record->node.address);
}

const struct allocator pool_allocator = {
    .name = "a pool",
    .lead = sizeof(struct chunk) - READABLE_HEADER_SIZE,
    .least_red_zone = LEAST_RED_ZONE,
    .quarantine = 32 * KIB, // every search walks past these chunks
    .lock = lock_pools,
    .unlock = pools_unlock,
    .freed = hand_to_quarantine,
    .release = release,
};

static void unpoison_header(const struct chunk *chunk)
{
    if (shadow_covers((uintptr_t)chunk, READABLE_HEADER_SIZE))
        shadow_unpoison((uintptr_t)chunk, READABLE_HEADER_SIZE);
}

static const struct pool_entry *entry_of(const struct pool_vector *vector, pool_id id)
{
    for (size_t i = 0; i < vector->count; i++) {
        if (vector->entries[i].id == id)
            return &vector->entries[i];
    }
    return NULL;
}

enum pool_result kasan_pool_add(struct pool_vector *vector, struct pool *pool, pool_id *id)
{
    enum pool_result result = pool_add(vector, pool, id);
    if (result == POOL_OK) {
        const struct pool_entry *entry = entry_of(vector, *id);
        kasan_add_region((uintptr_t)entry->first, entry->end - (uintptr_t)entry->first);
        unpoison_header(entry->first);
    }
    return result;
}

enum pool_result kasan_pool_remove(struct pool_vector *vector, pool_id id)
{
    const struct pool_entry *entry = entry_of(vector, id);
    if (!entry)
        return pool_remove(vector, id);
    uintptr_t start = (uintptr_t)entry->first;
    size_t size = entry->end - start;
    tracker_release_all(BLOCK_FROM_POOL);
    enum pool_result result = pool_remove(vector, id);
    if (result == POOL_OK)
        kasan_remove_region(start, size);
    return result;
}

// Records a block that has just been taken, or else gives it back.
static enum pool_result track(struct pool_vector *vector, size_t size, void *block)
{
    struct block_request request = {.size = size, .source = BLOCK_FROM_POOL};
    const struct chunk *chunk = chunk_of((uintptr_t)block);
    unpoison_header(chunk);
    if (tracker_add(&request, block, chunk_size(chunk), vector))
        return POOL_OK;
    pool_freemem(vector, block);
    return POOL_NO_CHUNK;
}

enum pool_result kasan_pool_getmem(struct pool_vector *vector, size_t size, pool_owner owner,
                                   void **block)
{
    size_t padded = tracker_padded_size(BLOCK_FROM_POOL, size);
    enum pool_result result = pool_getmem(vector, padded, owner, block);
    while (result == POOL_NO_CHUNK && tracker_release_older_half(BLOCK_FROM_POOL))
        result = pool_getmem(vector, padded, owner, block);
    if (result == POOL_NO_CHUNK)
        result = pool_getmem(vector, size, owner, block);
    return result == POOL_OK ? track(vector, size, *block) : result;
}

// The caller lays this chunk out, so it gets no red zone.
enum pool_result kasan_pool_split_chunk(struct pool_vector *vector, struct chunk *chunk,
                                        size_t size, pool_owner owner, void **block)
{
    enum pool_result result = pool_split_chunk(vector, chunk, size, owner, block);
    return result == POOL_OK ? track(vector, size, *block) : result;
}

bool kasan_pool_refuses(size_t size)
{
    return tracker_refuses(&(struct block_request){.size = size, .source = BLOCK_FROM_POOL});
}

// Puts a chunk that is in use in quarantine. Returns false if it has no live record.
static bool retire(const void *block)
{
    struct backtrace trace;
    backtrace_capture(&trace);
    tracker_evacuate(block);
    blocks_lock();
    struct block_record *record = tracker_find(block);
    bool live = record && record->live && record->source == BLOCK_FROM_POOL;
    if (live)
        tracker_retire(record, &trace);
    blocks_unlock();
    return live;
}

static bool is_in_quarantine(uintptr_t address)
{
    blocks_lock();
    const struct block_record *record = blocks_holding(address);
    bool found = record && !record->live && record->source == BLOCK_FROM_POOL;
    blocks_unlock();
    return found;
}

enum pool_result kasan_pool_freemem(struct pool_vector *vector, void *block)
{
    // This is a probe: coalescing a chunk with itself changes nothing, and gives POOL_NOT_ADJACENT
    // only if its header is valid.
    struct chunk *chunk = chunk_of((uintptr_t)block);
    enum pool_result found = pool_coalesce(vector, chunk, chunk);
    if ((found == POOL_NOT_ADJACENT || found == POOL_INTERIOR) &&
        is_in_quarantine((uintptr_t)block))
        return POOL_ALREADY_FREE;
    if (found != POOL_NOT_ADJACENT || !retire(block))
        return pool_freemem(vector, block);
    tracker_release_excess(BLOCK_FROM_POOL);
    return POOL_OK;
}

enum pool_result kasan_pool_reclaim(struct pool_vector *vector, pool_owner owner,
                                    pool_block_visitor *visit, void *context)
{
    const size_t *left = &vector->group_chunks[owner_group(owner)];
    for (size_t i = 0; i < vector->count; i++) {
        const struct pool_entry *pool = &vector->entries[i];
        struct chunk *chunk = pool->first;
        for (; chunk && *left != 0 && chunk_is_sound(pool, chunk); chunk = chunk->c_next) {
            if (chunk->c_owner == owner && retire(chunk_block(chunk)))
                visit(chunk_block(chunk), chunk_size(chunk), context);
        }
    }
    tracker_release_excess(BLOCK_FROM_POOL);
    return pool_reclaim(vector, owner, visit, context);
}

// Makes one block of two that were in use.
static void join_records(struct chunk *first, struct chunk *second)
{
    blocks_lock();
    struct block_record *gone = tracker_find(chunk_block(second));
    struct block_record *kept = tracker_find(chunk_block(first));
    if (gone)
        tracker_forget(gone);
    if (kept) {
        kept->size = chunk_size(first);
        if (shadow_covers(kept->node.address, kept->size))
            shadow_unpoison(kept->node.address, kept->size);
    }
    blocks_unlock();
}

// To the caller, a chunk in quarantine must look free.
enum pool_result kasan_pool_coalesce(struct pool_vector *vector, struct chunk *first,
                                     struct chunk *second)
{
    tracker_release_all(BLOCK_FROM_POOL);
    enum pool_result result = pool_coalesce(vector, first, second);
    if (result == POOL_OK && !chunk_is_free(first))
        join_records(first, second);
    return result;
}

void kasan_drain_pools(void)
{
    tracker_release_all(BLOCK_FROM_POOL);
}
