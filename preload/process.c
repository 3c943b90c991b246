// Sets the heap up as a process's allocator, and ties a cache to each thread's life.
#include "preload/process.h"

#include <errno.h>
#include <pthread.h>

#include "preload/lock.h"
#include "preload/os.h"
#include "preload/pages.h"
#include "preload/report.h"

// The first bucket is never given back, and a cache may hold this much of every size class.
#define FIRST_BUCKET_BYTES (256 * KIB)
#define CACHE_CLASS_BYTES  (256 * KIB)
// Under an address space limit, a size class caches at most the limit divided by this.
#define CACHE_CLASS_SHARE 4096

_Thread_local struct cairn_cache *process_cache;
static _Thread_local bool exiting;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static struct cairn_heap *heap;
static pthread_key_t exit_key;
static bool has_exit_key;

static void lock(void *context)
{
    (void)context;
    lock_take();
}

static void unlock(void *context)
{
    (void)context;
    lock_release();
}

static void drain_own_cache(void)
{
    if (process_cache)
        cairn_cache_drain(process_cache);
}

// The `reclaim` hook. It sets errno, so that `malloc`'s fast path need not test its result.
static void before_failure(void *context)
{
    (void)context;
    drain_own_cache();
    errno = ENOMEM;
}

// Later destructors, and the C library itself, may still allocate. They go to the heap.
static void close_cache(void *cache)
{
    exiting = true;
    process_cache = NULL;
    cairn_cache_destroy(cache);
}

// This may run before any constructor, and must not allocate. No `fork` can interrupt it, since
// starting a second thread allocates.
static void start(void)
{
    static const struct cairn_config config = {
        .mmap = pages_take,
        .mmap_free = pages_give,
        .mmap_resize = pages_resize,
        .initial_size = FIRST_BUCKET_BYTES,
        .lock = lock,
        .unlock = unlock,
        .report = report_and_abort,
        .reclaim = before_failure,
        .discard = pages_discard,
        .is_mapped = pages_is_mapped,
    };

    has_exit_key = pthread_key_create(&exit_key, close_cache) == 0;
    __atomic_store_n(&heap, cairn_heap_create(&config), __ATOMIC_RELEASE);
}

struct cairn_heap *process_heap(void)
{
    if (!__atomic_load_n(&heap, __ATOMIC_ACQUIRE))
        pthread_once(&once, start);
    return heap;
}

struct cairn_cache *process_open_cache(void)
{
    if (process_cache || exiting || !process_heap() || !has_exit_key)
        return process_cache;
    size_t class_bytes = min_size(CACHE_CLASS_BYTES, os_address_limit() / CACHE_CLASS_SHARE);
    // The cache comes first, since pthread_setspecific may allocate.
    process_cache = cairn_cache_create(heap, class_bytes);
    if (process_cache && pthread_setspecific(exit_key, process_cache) != 0)
        close_cache(process_cache);
    return process_cache;
}

bool process_trim(void)
{
    if (!process_heap())
        return false;
    drain_own_cache();
    cairn_heap_trim(heap);
    lock_take();
    bool any = pages_trim();
    lock_release();
    return any;
}
