// Finds the block that a bad address was meant for, and describes it in a report.
#include "arch/x86/page.h"
#include "kernel/core/bug.h"
#include "kernel/core/kasan.h"
#include "kernel/debug/blocks/tracker.h"
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/format.h"
#include "mm/shadow/shadow.h"

#define REACH       (2 * PAGE_SIZE) // no block is blamed from further away
#define NEAR_MISS   64              // within this, a live block is blamed before a freed one
#define SHORT_UNDER 16              // an underflow that wins against the red zone that it lands in

void blocks_describe(const struct block_record *record, struct block_description *description)
{
    ASSERT(tracker_is_locked_here());
    *description = (struct block_description){
        .address = record->node.address,
        .size = record->size,
        .source = record->source,
        .family = record->family,
        .live = record->live,
        .hosts = record->hosts,
        .allocated = {*record->allocated.trace, *record->allocated.task},
    };
    if (record->name)
        __builtin_memcpy(description->name, record->name, sizeof(description->name));
    if (record->freed.trace)
        description->freed.trace = *record->freed.trace;
    if (record->freed.task)
        description->freed.task = *record->freed.task;
}

// Returns the block whose end is closest below `address`: of nested ones, the outermost.
static const struct block_record *ending_before(uintptr_t address)
{
    const struct block_record *last = NULL;
    const struct block_record *record = blocks_at_or_below(address);
    while (record && record_end(record) <= address) {
        if (!last || record_end(record) > record_end(last))
            last = record;
        record = source_nests(record->source) ? blocks_at_or_below(record->node.address - 1) : NULL;
    }
    return last;
}

static const struct block_record *nearest(uintptr_t address)
{
    const struct block_record *below = ending_before(address);
    const struct block_record *above = blocks_above(address);
    size_t over = below ? address - record_end(below) : SIZE_MAX;
    size_t under = above ? above->node.address - address : SIZE_MAX;

    if (over > REACH || under > REACH)
        return over <= REACH ? below : under <= REACH ? above : NULL;
    if (below->live != above->live && (below->live ? over : under) <= NEAR_MISS)
        return below->live ? below : above;
    bool in_red_zone = below->size + over < tracker_padded_size(below->source, below->size);
    return over <= under || (in_red_zone && under > SHORT_UNDER) ? below : above;
}

static const struct block_record *culprit(uintptr_t address)
{
    const struct block_record *holder = blocks_holding(address);
    if (holder && !(holder->live && holder->hosts))
        return holder;
    // Freed memory that no record holds has left the quarantine, unless it is the padding in a
    // freed block's last granule.
    if (shadow_reason_at(address) == SHADOW_FREED) {
        const struct block_record *freed = blocks_holding(align_down(address, SHADOW_GRANULE));
        return freed && !freed->live ? freed : NULL;
    }
    const struct block_record *near = nearest(address);
    return near && (!holder || source_nests(near->source)) ? near : holder;
}

bool blocks_blame(uintptr_t address, struct block_description *description)
{
    blocks_lock();
    const struct block_record *record = culprit(address);
    if (record)
        blocks_describe(record, description);
    blocks_unlock();
    return record != NULL;
}

const char *blocks_kind_of_access(const struct block_description *block, uintptr_t address,
                                  size_t size, bool write)
{
    if (!block->live && address - block->address < max_size(block->size, 1))
        return "use-after-free";
    // Before `delete[]` calls destructors or the kernel, it reads the cookie that `new[]` would
    // have put in front of the pointer.
    if (block->family == BLOCK_BY_NEW && !write && size == sizeof(size_t) &&
        address == block->address - sizeof(size_t))
        return "alloc-dealloc-mismatch";
    return "heap-buffer-overflow";
}

static void add_event(const char *what, const struct block_task *task,
                      const struct backtrace *trace)
{
    char name[FORMAT_ESCAPED_SIZE(TASK_NAME_SIZE)];
    bug_add("%s task %u \"%s\"%s", what, task->id, format_escape(name, sizeof(name), task->name),
            trace->count != 0 ? ":" : "");
    bug_add_backtrace(trace);
}

static void add_place(const struct block_description *block, uintptr_t address)
{
    size_t distance = address - block->address;
    const char *side = "inside";
    if (address < block->address) {
        distance = block->address - address;
        side = "before";
    } else if (distance >= block->size) {
        distance -= block->size;
        side = "after";
    }
    char name[FORMAT_ESCAPED_SIZE(CAIRN_NAME_SIZE)];
    bool named = format_escape(name, sizeof(name), block->name)[0] != '\0';
    bug_add("%p is %zu byte%s %s a %s%zu-byte block at %p%s%s%s", (void *)address, distance,
            distance == 1 ? "" : "s", side, block->live ? "" : "freed ", block->size,
            (void *)block->address, named ? " named \"" : "", name, named ? "\"" : "");
}

void blocks_add_to_report(const struct block_description *block, uintptr_t address)
{
    add_place(block, address);
    if (block->family == BLOCK_BY_NEW && address == block->address - sizeof(size_t))
        bug_add("it is from new, so it has no count there for delete[] to read");
    bool ends_with_task =
        block->source == BLOCK_FROM_POOL || block->source == BLOCK_FROM_PRIVATE_HEAP;
    if (block->freed.trace.count != 0)
        add_event("freed by", &block->freed.task, &block->freed.trace);
    else if (ends_with_task && block->freed.task.id != 0)
        add_event("reclaimed at the end of", &block->freed.task, &block->freed.trace);
    else if (!block->live)
        bug_add("where it was freed is not known");
    add_event("allocated by", &block->allocated.task, &block->allocated.trace);
}

// A page that has shadow can fault because of a block only if that block is a guarded one.
static bool blame_fault(uintptr_t address, struct block_description *block)
{
    if (!shadow_covers(address, 1))
        return block_history_find(address, block);
    return blocks_blame(address, block) && block->source == BLOCK_FROM_GUARDED_PAGES;
}

bool kasan_begin_fault_report(uintptr_t address, const char *access,
                              const struct folded_backtrace *calls)
{
    struct block_description block;
    if (tracker_is_locked_here() || !blame_fault(address, &block))
        return false;
    bug_begin(blocks_kind_of_access(&block, address, 0, false), "%s %s address %p", access,
              block.source == BLOCK_FROM_GUARDED_PAGES ? "guarded" : "unmapped", (void *)address);
    bug_add_folded_backtrace(calls);
    blocks_add_to_report(&block, address);
    return true;
}
