// Judges each free, and reports those that are wrong.
#include "arch/x86/spinlock.h"
#include "kernel/core/bug.h"
#include "kernel/debug/blocks/tracker.h"
#include "kernel/debug/kasan/fake_stack.h"
#include "kernel/kmalloc/kasan.h"
#include "kernel/sched/scheduler.h"
#include "lib/bits.h"
#include "mm/shadow/shadow.h"
#include "mm/vm/layout.h"

static const char *const allocating_calls[] = {
    [BLOCK_BY_MALLOC] = "kmalloc",
    [BLOCK_BY_NEW] = "new",
    [BLOCK_BY_NEW_ARRAY] = "new[]",
};

static const char *allocating_call(const struct block_description *block)
{
    if (block->family != BLOCK_BY_MALLOC)
        return allocating_calls[block->family];
    switch (block->source) {
    case BLOCK_FROM_PRIVATE_HEAP:
        return "task_malloc";
    case BLOCK_FROM_MANAGER:
        return "MemoryManager::malloc";
    case BLOCK_FROM_POOL:
        return "getmem";
    default:
        return allocating_calls[BLOCK_BY_MALLOC];
    }
}

// For a type with a destructor, `new[]` returns a pointer past a cookie, which is as large as the
// type's alignment and ends with the number of elements.
static bool follows_cookie(const struct block_record *record, uintptr_t address)
{
    size_t offset = address - record->node.address;
    if (!record->live || record->family != BLOCK_BY_NEW_ARRAY || offset > record->size ||
        offset < sizeof(size_t) || !is_power_of_two(offset))
        return false;
    size_t count = ((const size_t *)address)[-1];
    size_t bytes = record->size - offset;
    return count == 0 ? bytes == 0 : bytes >= count && bytes % count == 0;
}

static const char *whereabouts(uintptr_t address)
{
    const struct task_info *task = &scheduler_current()->info;
    if (address - task->stack_base < task->stack_size)
        return "is on this task's stack";
    if (fake_stack_frame_of(address) != 0)
        return "is a local, on a stack";
    if (address >= (uintptr_t)image_start && address < (uintptr_t)image_end)
        return "is in a global, a constant or code";
    return "is not from any allocator, or its block was freed long ago";
}

__attribute__((noreturn)) static void report_unknown_pointer(const struct freeing_call *call,
                                                             uintptr_t address)
{
    struct backtrace trace;
    struct block_description near;
    backtrace_capture(&trace);
    enum shadow_reason reason = shadow_reason_at(address);
    bool is_near = reason == SHADOW_HEAP && blocks_blame(address, &near);

    if (reason == SHADOW_FREED && address % SHADOW_GRANULE == 0)
        bug_begin("double-free", "by %s of %p, whose block has left the quarantine", call->name,
                  (void *)address);
    else
        bug_begin("invalid-free", "by %s of %p, where no block starts", call->name,
                  (void *)address);
    bug_add_backtrace(&trace);
    if (is_near)
        blocks_add_to_report(&near, address);
    else if (reason != SHADOW_FREED)
        bug_add("%p %s", (void *)address, whereabouts(address));
    bug_end_and_abandon();
}

// Releases the lock of the records.
__attribute__((noreturn)) static void report(const struct freeing_call *call, uintptr_t address)
{
    const struct block_record *record = blocks_at_or_below(address);
    bool cookie = record && call->family != BLOCK_BY_NEW_ARRAY && follows_cookie(record, address);
    if (!cookie)
        record = blocks_holding(address);
    struct block_description block;
    if (record)
        blocks_describe(record, &block);
    blocks_unlock();
    if (!record && (shadow_covers(address, 1) || !block_history_find(address, &block)))
        report_unknown_pointer(call, address);

    struct backtrace trace;
    backtrace_capture(&trace);
    void *pointer = (void *)address;
    if (address != block.address && !cookie)
        bug_begin("invalid-free", "by %s of %p, which is not the start of its block", call->name,
                  pointer);
    else if (!block.live)
        bug_begin("double-free", "by %s of %p, which is already free", call->name, pointer);
    else if (block.family != call->family)
        bug_begin("alloc-dealloc-mismatch", "by %s of %p, which is from %s", call->name, pointer,
                  allocating_call(&block));
    else
        bug_begin("invalid-free", "by %s of %p, which belongs to %s", call->name, pointer,
                  tracker_allocators[block.source]->name);
    bug_add_backtrace(&trace);
    blocks_add_to_report(&block, address);
    bug_end_and_abandon();
}

// Releases the lock of the records.
__attribute__((noreturn)) static void
report_damage(const struct freeing_call *call, const struct block_record *record, uintptr_t damage)
{
    struct block_description block;
    blocks_describe(record, &block);
    blocks_unlock();

    struct backtrace trace;
    backtrace_capture(&trace);
    bug_begin("heap-buffer-overflow", "found by %s: %p was written earlier", call->name,
              (void *)damage);
    bug_add_backtrace(&trace);
    blocks_add_to_report(&block, damage);
    bug_end_and_abandon();
}

bool kasan_is_live(const void *block)
{
    blocks_lock();
    const struct block_record *record = tracker_find(block);
    bool live = record && record->live;
    blocks_unlock();
    return live;
}

static bool may_free(const struct freeing_call *call, const struct block_record *record)
{
    return record->live && record->family == call->family &&
           (call->sources & SOURCE_BIT(record->source)) &&
           (!call->owner || call->owner == record->owner);
}

struct block_record *tracker_lock_for_free(const struct freeing_call *call, const void *block)
{
    blocks_lock();
    struct block_record *record = tracker_find(block);
    if (!record || !may_free(call, record))
        report(call, (uintptr_t)block);
    if (record->source == BLOCK_FROM_GUARDED_PAGES) {
        uintptr_t damage = guarded_blocks_find_damage(record);
        if (damage != 0)
            report_damage(call, record, damage);
    }
    return record;
}

void tracker_free(const struct freeing_call *call, void *block)
{
    if (!block)
        return;
    stack_probe();
    struct backtrace trace;
    backtrace_capture(&trace);

    struct block_record *record = tracker_lock_for_free(call, block);
    if (record->hosts) {
        blocks_unlock();
        tracker_evacuate(block);
        record = tracker_lock_for_free(call, block);
    }
    enum block_source source = record->source;
    bool full = tracker_retire(record, &trace);
    blocks_unlock();

    if (full) {
        tracker_allocators[source]->lock();
        tracker_release_excess(source);
        tracker_allocators[source]->unlock();
    }
}
