// A queue of freed blocks, bounded in number and in bytes.
#include "mm/heap/quarantine.h"

#include "mm/heap/block.h"
#include "mm/heap/report.h"

// The most bytes in quarantine, not counting the newest block, which is kept whatever its size.
#define QUARANTINE_BYTES (256 * KIB)

static struct pebble *take_oldest(struct quarantine *quarantine)
{
    ASSERT(quarantine->count != 0);

    struct quarantined oldest = quarantine->ring[quarantine->oldest];

    quarantine->oldest = (quarantine->oldest + 1) % QUARANTINE_RING_SIZE;
    quarantine->count--;
    quarantine->bytes -= oldest.size;
    return oldest.pebble;
}

static void append(struct quarantine *quarantine, struct pebble *pebble)
{
    ASSERT(quarantine->count < QUARANTINE_RING_SIZE);

    size_t place = (quarantine->oldest + quarantine->count++) % QUARANTINE_RING_SIZE;

    quarantine->ring[place] = (struct quarantined){pebble, pebble->size};
    quarantine->bytes += pebble->size;
}

static void release_oldest(struct cairn_heap *heap)
{
    struct pebble *pebble = take_oldest(heap->quarantine);
    struct cairn_report report;

    if (!block_is_sound(pebble)) {
        report_damage(heap);
        return;
    }
    report_describe_canary(heap, pebble, &report);
    block_release_pebble(heap, pebble, map_place_of(&heap->map, pebble_payload(pebble)));
    report_send(heap, &report);
}

static void shrink_to(struct cairn_heap *heap, size_t count, size_t bytes)
{
    while (heap->quarantine->count > count || heap->quarantine->bytes > bytes)
        release_oldest(heap);
}

HEAP_SLOW_PATH void quarantine_add(struct cairn_heap *heap, struct pebble *pebble)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(block_pebble_is_live(pebble));

    struct cairn_report report;

    report_describe_canary(heap, pebble, &report);
    canary_poison(pebble);
    shrink_to(heap, QUARANTINE_RING_SIZE - 1, QUARANTINE_BYTES);
    append(heap->quarantine, pebble);
    report_send(heap, &report);
}

void quarantine_drain(struct cairn_heap *heap)
{
    if (!heap->quarantine)
        return;
    heap_lock(heap);
    shrink_to(heap, 0, 0);
    heap_unlock(heap);
}
