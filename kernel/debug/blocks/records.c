// The table of blocks, the quarantines, and the shadow of each block as it goes through them.
#include "arch/x86/assert.h"
#include "arch/x86/spinlock.h"
#include "kernel/cxx/managers.h"
#include "kernel/debug/blocks/tracker.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/sched/kasan.h"
#include "kernel/sched/scheduler.h"
#include "lib/bits.h"
#include "mm/shadow/shadow.h"
#include "mm/track/depot.h"
#include "mm/vm/vm.h"

#define RED_ZONE_SHARE       8 // of the block's size
#define RED_ZONE_MAX         (2 * KIB)
#define QUARANTINE_RAM_SHARE 12
#define LARGE_BLOCK          (64 * KIB)
#define SCRUB_BYTE           0xBE // as a pointer, 0xBEBEBEBE is never mapped

// A name, padded to the size of what the depot keeps.
union shared_name {
    struct depot_value value;
    char name[CAIRN_NAME_SIZE];
};

// Large blocks have a queue of their own. In a shared one, a large block would push all others out,
// and then be pushed out by the next small one.
struct quarantine {
    struct queue small;
    struct queue large;
};

_Static_assert(sizeof(struct backtrace) == sizeof(struct depot_value), "no byte is left unset");
_Static_assert(sizeof(struct block_task) == sizeof(struct depot_value), "no byte is left unset");

const struct allocator *const tracker_allocators[BLOCK_SOURCES] = {
    [BLOCK_FROM_HEAP] = &heap_allocator,
    [BLOCK_FROM_GUARDED_PAGES] = &guarded_allocator,
    [BLOCK_FROM_PRIVATE_HEAP] = &private_allocator,
    [BLOCK_FROM_MANAGER] = &manager_allocator,
    [BLOCK_FROM_POOL] = &pool_allocator,
};

static void *take_page(void)
{
    return mmap(1, MALLOC_FLAGS_VIRTUAL);
}

static void give_page(void *page)
{
    mmap_free(page, 1);
}

static struct spinlock lock = RANKED_SPINLOCK(LOCK_RANK_BLOCK_RECORDS);
static struct cells record_cells = {
    .size = sizeof(struct block_record), .take_page = take_page, .give_page = give_page};
static struct cells depot_cells = {
    .size = sizeof(struct depot_entry), .take_page = take_page, .give_page = give_page};
static struct depot depot = {.cells = &depot_cells};
static struct table table;
static struct quarantine quarantines[BLOCK_SOURCES];
static size_t quarantine_cap;                // for this machine's RAM
static const struct block_task *recent_task; // held, so that most events need not look theirs up
static struct block_observer *observers;

void blocks_lock(void)
{
    spin_lock(&lock);
}

void blocks_unlock(void)
{
    spin_unlock(&lock);
}

bool tracker_is_locked_here(void)
{
    return spin_is_held(&lock);
}

void blocks_observe(struct block_observer *observer)
{
    blocks_lock();
    observer->next = observers;
    __atomic_store_n(&observers, observer, __ATOMIC_RELEASE);
    blocks_unlock();
}

bool tracker_refuses(const struct block_request *request)
{
    stack_probe();
    const struct block_observer *observer = __atomic_load_n(&observers, __ATOMIC_ACQUIRE);
    for (; observer; observer = observer->next) {
        if (observer->refuses && observer->refuses(request))
            return true;
    }
    return false;
}

static void announce_free(const struct block_record *record)
{
    for (const struct block_observer *observer = observers; observer; observer = observer->next) {
        if (observer->freed)
            observer->freed(record);
    }
}

struct block_record *tracker_find(const void *block)
{
    ASSERT_HELD(&lock);
    return (struct block_record *)table_at(&table, (uintptr_t)block);
}

struct block_record *blocks_above(uintptr_t address)
{
    ASSERT_HELD(&lock);
    return (struct block_record *)table_above(&table, address);
}

struct block_record *blocks_at_or_below(uintptr_t address)
{
    ASSERT_HELD(&lock);
    return (struct block_record *)table_at_or_below(&table, address);
}

struct block_record *blocks_holding(uintptr_t address)
{
    struct block_record *record = blocks_at_or_below(address);
    while (record && address - record->node.address >= max_size(record->size, 1))
        record = source_nests(record->source) ? blocks_at_or_below(record->node.address - 1) : NULL;
    return record;
}

size_t tracker_padded_size(enum block_source source, size_t size)
{
    size_t least = tracker_allocators[source]->least_red_zone;
    size_t red_zone = max_size(min_size(size / RED_ZONE_SHARE, RED_ZONE_MAX), least);
    return size > SIZE_MAX - red_zone ? SIZE_MAX : size + red_zone;
}

static size_t weight_of(const struct block_record *record)
{
    return sizeof(*record) + tracker_padded_size(record->source, record->size);
}

static struct queue *queue_of(const struct block_record *record)
{
    struct quarantine *quarantine = &quarantines[record->source];
    return record->size >= LARGE_BLOCK ? &quarantine->large : &quarantine->small;
}

// Returns the block that must leave next if each queue is to stay within `bound`, or null.
static struct block_record *excess_of(enum block_source source, size_t bound)
{
    struct queue_node *node = queue_excess(&quarantines[source].large, bound);
    if (!node)
        node = queue_excess(&quarantines[source].small, bound);
    return node ? (void *)((char *)node - offsetof(struct block_record, queued)) : NULL;
}

// Needs no lock.
static size_t weight_in_quarantine(enum block_source source)
{
    return __atomic_load_n(&quarantines[source].small.weight, __ATOMIC_RELAXED) +
           __atomic_load_n(&quarantines[source].large.weight, __ATOMIC_RELAXED);
}

static const void *hold(const void *value)
{
    return depot_hold(&depot, value);
}

static void drop(const void *value)
{
    depot_drop(&depot, value);
}

static const struct block_task *hold_current_task(void)
{
    const struct task_info *info = &scheduler_current()->info;
    if (!recent_task || recent_task->id != info->id) {
        struct block_task task = {.id = info->id};
        __builtin_memcpy(task.name, info->name, sizeof(task.name));
        drop(recent_task);
        recent_task = hold(&task);
    }
    if (recent_task)
        depot_hold_again((const struct depot_value *)recent_task);
    return recent_task;
}

static struct block_event hold_event(const struct backtrace *trace)
{
    return (struct block_event){hold(trace), hold_current_task()};
}

static const char *hold_name(const char *name)
{
    union shared_name copy = {0};
    for (size_t i = 0; i < sizeof(copy.name) - 1 && name[i] != '\0'; i++)
        copy.name[i] = name[i];
    return hold(&copy);
}

// Takes a record that is in neither the table nor a quarantine.
static void discard(struct block_record *record)
{
    drop(record->name);
    drop(record->allocated.trace);
    drop(record->allocated.task);
    drop(record->freed.trace);
    drop(record->freed.task);
    cells_give(&record_cells, record);
}

void tracker_forget(struct block_record *record)
{
    ASSERT_HELD(&lock);
    if (record->live)
        announce_free(record);
    else
        queue_remove(queue_of(record), &record->queued, weight_of(record));
    table_remove(&table, &record->node);
    discard(record);
}

// Returns null if there is no memory.
static struct block_record *new_record(const struct block_request *request,
                                       const struct backtrace *trace)
{
    struct block_record *record = cells_take(&record_cells);
    if (!record)
        return NULL;
    bool named = request->name && request->name[0] != '\0';
    bool aligned = request->alignment > 1;
    *record = (struct block_record){
        .size = request->size,
        .name = named ? hold_name(request->name) : NULL,
        .allocated = hold_event(trace),
        .flags = (uint8_t)request->flags,
        .alignment_shift = aligned ? (uint8_t)(highest_bit(request->alignment - 1) + 1) : 0,
        .source = request->source,
        .family = request->family,
        .live = true,
    };
    if (record->allocated.trace && record->allocated.task && (record->name || !named))
        return record;
    discard(record);
    return NULL;
}

// A caller's region may be memory that has no shadow, such as a device's.
static bool has_shadow(enum block_source source, uintptr_t start, size_t size)
{
    return !source_nests(source) || shadow_covers(start, size);
}

// The red zones are poisoned already, but their shadow may still say "freed".
static void unpoison_block(const struct block_record *record, size_t room)
{
    uintptr_t start = record->node.address;
    size_t lead = tracker_allocators[record->source]->lead;
    if (!has_shadow(record->source, start - lead, lead + room))
        return;
    uintptr_t end = align_up(record_end(record), SHADOW_GRANULE);
    shadow_poison(start - lead, lead, SHADOW_HEAP);
    shadow_unpoison(start, record->size);
    if (start + room > end)
        shadow_poison(end, start + room - end, SHADOW_HEAP);
}

static void enter(struct block_record *record, const struct block_request *request)
{
    // A record with the same address is stale: its memory was taken away from its allocator.
    struct table_node *stale;
    while ((stale = table_insert(&table, &record->node)))
        tracker_forget((struct block_record *)stale);
    for (const struct block_observer *observer = observers; observer; observer = observer->next) {
        if (observer->allocated)
            observer->allocated(record, request);
    }
}

// Fills memory with a pattern. A pointer that its last user left there would hide a leak.
static void scrub(uintptr_t start, size_t size)
{
    __builtin_memset((void *)start, SCRUB_BYTE, size);
}

bool tracker_add(const struct block_request *request, void *block, size_t room, void *owner)
{
    struct backtrace trace;
    backtrace_capture(&trace);

    blocks_lock();
    struct block_record *record = new_record(request, &trace);
    if (record) {
        record->node.address = (uintptr_t)block;
        record->owner = owner;
        unpoison_block(record, room);
        enter(record, request);
    }
    blocks_unlock();
    // The shell's tests and benchmarks keep no blocks, so they are spared the price.
    if (record && !(request->flags & MALLOC_FLAGS_CLEAR) && !scheduler_current()->permanent)
        scrub((uintptr_t)block, request->size);
    return record != NULL;
}

static size_t bound_of(enum block_source source)
{
    return min_size(tracker_allocators[source]->quarantine, quarantine_cap);
}

bool tracker_retire(struct block_record *record, const struct backtrace *trace)
{
    ASSERT_HELD(&lock);
    ASSERT(record->live);
    enum block_source source = record->source;
    record->freed = hold_event(trace);
    announce_free(record);
    record->live = false;
    if (source_nests(source)) // its region may be searched again, once the allocator is gone
        scrub(record->node.address, record->size);
    if (record->size != 0 && has_shadow(source, record->node.address, record->size))
        shadow_poison(record->node.address, record->size, SHADOW_FREED);
    if (tracker_allocators[source]->freed)
        tracker_allocators[source]->freed(record);
    queue_add(queue_of(record), &record->queued, weight_of(record));
    return excess_of(source, bound_of(source)) != NULL;
}

// Releases the oldest block if the quarantine exceeds `bound`. Returns true if it still does.
static bool release_one(enum block_source source, size_t bound)
{
    blocks_lock();
    struct block_record *record = excess_of(source, bound);
    if (!record) {
        blocks_unlock();
        return false;
    }
    if (record->size >= LARGE_BLOCK && !source_nests(source))
        block_history_add(record);
    struct block_record copy = *record;
    tracker_forget(record);
    bool more = excess_of(source, bound) != NULL;
    blocks_unlock();
    tracker_allocators[source]->release(&copy);
    return more;
}

void tracker_release_excess(enum block_source source)
{
    while (release_one(source, bound_of(source)))
        continue;
}

void tracker_release_all(enum block_source source)
{
    while (release_one(source, 0))
        continue;
}

bool tracker_release_older_half(enum block_source source)
{
    size_t weight = weight_in_quarantine(source);
    if (release_one(source, 0)) {
        while (release_one(source, weight / 2))
            continue;
    }
    return weight != 0;
}

// Interrupts get in between blocks. The count keeps other CPUs' frees from prolonging it for ever.
void tracker_drain(enum block_source source)
{
    const struct allocator *allocator = tracker_allocators[source];
    size_t most_blocks = weight_in_quarantine(source) / sizeof(struct block_record);
    bool more;
    do {
        allocator->lock();
        more = release_one(source, 0);
        allocator->unlock();
    } while (more && most_blocks-- > 0);
}

void blocks_drain(void)
{
    for (enum block_source source = 0; source < BLOCK_SOURCES; source++)
        tracker_drain(source);
}

void kasan_trim(void)
{
    blocks_drain();
    blocks_lock();
    drop(recent_task);
    recent_task = NULL;
    cells_trim(&record_cells);
    cells_trim(&depot_cells);
    blocks_unlock();
}

// Forgets the blocks that start inside the range. One that starts at `start` itself contains the
// range, and stays.
static void forget_within(uintptr_t start, size_t size, bool nested_only)
{
    for (uintptr_t address = start;;) {
        struct block_record *record = blocks_above(address);
        if (!record || record->node.address - start >= size)
            return;
        address = record->node.address;
        if (nested_only && !source_nests(record->source))
            continue;
        if (record->live && record->source == BLOCK_FROM_PRIVATE_HEAP)
            block_history_add(record);
        tracker_forget(record);
    }
}

void tracker_evacuate(const void *block)
{
    blocks_lock();
    const struct block_record *record = tracker_find(block);
    size_t size = record && record->hosts ? record->size : 0;
    blocks_unlock();
    if (size == 0)
        return;
    cxx_forget_managers((uintptr_t)block, size);
    blocks_lock();
    forget_within((uintptr_t)block, size, true);
    blocks_unlock();
}

void kasan_add_heap_pages(void *base, size_t pages)
{
    if (quarantine_cap == 0) // the kernel heap's first pages come before any block
        quarantine_cap = (vm_free_pages() / QUARANTINE_RAM_SHARE + 1) * PAGE_SIZE;
    shadow_poison((uintptr_t)base, pages * PAGE_SIZE, SHADOW_HEAP);
}

void kasan_remove_heap_pages(void *base, size_t pages)
{
    blocks_lock();
    forget_within((uintptr_t)base, pages * PAGE_SIZE, false);
    blocks_unlock();
}

// A granule that a region shares with its neighbour is left as it is. No block lies there.
static size_t whole_granules(uintptr_t *start, size_t size)
{
    uintptr_t end = align_down(*start + size, SHADOW_GRANULE);
    *start = align_up(*start, SHADOW_GRANULE);
    return shadow_covers(*start, end - *start) ? end - *start : 0;
}

void kasan_add_region(uintptr_t start, size_t size)
{
    blocks_lock();
    forget_within(start, size, true);
    struct block_record *host = blocks_holding(start);
    if (host)
        host->hosts = true;
    blocks_unlock();
    size = whole_granules(&start, size);
    shadow_poison(start, size, SHADOW_HEAP);
}

void kasan_remove_region(uintptr_t start, size_t size)
{
    blocks_lock();
    forget_within(start, size, true);
    blocks_unlock();
    size = whole_granules(&start, size);
    shadow_unpoison(start, size);
}
