// Builds the reports of bad pointers and of corruption.
#include "mm/heap/report.h"

#include "mm/heap/inspect.h"

void report_send(struct cairn_heap *heap, struct cairn_report *report)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(!report->address || report->detail);

    static const char *const kinds[] = {
        [CAIRN_FAULT_INVALID_FREE] = "invalid-free",
        [CAIRN_FAULT_DOUBLE_FREE] = "double-free",
        [CAIRN_FAULT_CORRUPTION] = "heap-corruption",
        [CAIRN_FAULT_OVERFLOW] = "heap-buffer-overflow",
        [CAIRN_FAULT_USE_AFTER_FREE] = "use-after-free",
    };

    if (!report->address)
        return;
    report->kind = kinds[report->fault];
    heap->faults++;
    if (!heap->source.config.report)
        return;
    heap_unlock(heap);
    heap->source.config.report(report, heap->source.config.context);
    heap_lock(heap);
}

void report_describe_pebble(const struct cairn_heap *heap, const struct pebble *pebble,
                            const struct pebble *before, struct cairn_report *report)
{
    report->address = pebble;
    inspect_describe_damaged(pebble, &report->block);
    if (before)
        inspect_find_in(heap, before, NULL, &report->neighbour);
}

void report_damage(struct cairn_heap *heap)
{
    struct cairn_report report = {.fault = CAIRN_FAULT_CORRUPTION, .address = heap};

    for (struct bucket *bucket = NULL;
         !report.detail && (bucket = inspect_next_bucket(heap, bucket));) {
        const struct pebble *before = NULL;
        for (struct pebble *pebble = NULL; (pebble = inspect_next_pebble(bucket, pebble));)
            before = pebble;
        const struct pebble *damaged = before ? before->next : bucket->first;
        if (damaged) {
            report.detail = inspect_pebble_fault(bucket, before, damaged);
            report_describe_pebble(heap, damaged, before, &report);
        }
    }
    report.detail = report.detail ? report.detail : "a bucket's header is overwritten";
    heap->met_damage = false;
    report_send(heap, &report);
}

void report_describe_canary(const struct cairn_heap *heap, const struct pebble *pebble,
                            struct cairn_report *report)
{
    *report = (struct cairn_report){.address = canary_find_damage(pebble)};
    if (!report->address)
        return;
    inspect_find_in(heap, pebble, NULL, &report->block);
    report->fault = report->block.used ? CAIRN_FAULT_OVERFLOW : CAIRN_FAULT_USE_AFTER_FREE;
    report->detail = report->block.used ? "a byte outside the block was written"
                                        : "the block was written after it was freed";
}

// Freed blocks merge and empty slabs are destroyed, so the heap cannot know where a block started.
// Any suitably aligned address in free memory counts as freed before.
static bool may_be_block_start(const void *address)
{
    return (uintptr_t)address % CLASS_STEP == 0;
}

static bool was_recently_unmapped(const struct cairn_heap *heap, const void *address)
{
    for (size_t i = 0; i < HEAP_RELEASES; i++) {
        if ((uintptr_t)address - heap->released[i].base < heap->released[i].bytes)
            return true;
    }
    return false;
}

static void describe_inside_block(struct cairn_report *report)
{
    if (!report->block.used && may_be_block_start(report->address)) {
        report->fault = CAIRN_FAULT_DOUBLE_FREE;
        report->detail = "the block is already free";
    } else {
        report->detail = "the pointer is inside a block, not at its start";
    }
}

// Pages that the heap unmapped may be someone else's by now, and only the `is_mapped` hook knows.
static void describe_outside_heap(const struct cairn_heap *heap, struct cairn_report *report)
{
    const struct cairn_config *config = &heap->source.config;

    if (!may_be_block_start(report->address) || !was_recently_unmapped(heap, report->address) ||
        (config->is_mapped && config->is_mapped(report->address, config->context))) {
        report->detail = "the pointer is not from this heap";
        return;
    }
    report->fault = CAIRN_FAULT_DOUBLE_FREE;
    report->detail = config->is_mapped ? "the block is already free"
                                       : "the pointer is into pages that the heap has given back";
}

void report_bad_block(struct cairn_heap *heap, const void *address)
{
    ASSERT(heap_is_locked(heap));

    struct cairn_report report = {.fault = CAIRN_FAULT_INVALID_FREE, .address = address};
    struct map_place place;

    if (map_find(&heap->map, address, &place) && map_has_pebble_at(place) &&
        (pebble_is_free(pebble_of(address)) || !block_is_sound(pebble_of(address)))) {
        report_damage(heap);
        return;
    }
    inspect_find(heap, address, &report.block);
    if (report.block.address)
        describe_inside_block(&report);
    else if (inspect_bucket_holding(heap, address))
        report.detail = "the pointer is between blocks";
    else
        describe_outside_heap(heap, &report);
    report_send(heap, &report);
}
