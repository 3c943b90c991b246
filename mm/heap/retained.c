// Lends nodes from the shared free list to size classes, and takes them back.
#include "mm/heap/heap.h"

void retained_init(struct cairn_heap *heap, struct retained_node *nodes, size_t count)
{
    ASSERT((char *)&nodes[count] - (char *)heap <= UINT16_MAX);
    heap->retained.nodes = nodes;
    while (count--) {
        nodes[count].next = heap->retained.pool;
        heap->retained.pool = (uint16_t)((char *)&nodes[count] - (char *)heap);
    }
}

void retained_lend(struct cairn_heap *heap, size_t size_class)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(heap->retained.pool);

    struct retained *retained = &heap->retained;

    retained_move(heap, &retained->pool, &heap->classes[size_class].spare);
    retained->nodes[retained->loans++].borrower = (uint8_t)size_class;
    retained->lent_bytes += class_size(size_class);
}

void *retained_recall(struct cairn_heap *heap)
{
    ASSERT(heap_is_locked(heap));
    ASSERT(heap->retained.loans != 0);

    struct retained *retained = &heap->retained;

    retained->hand = retained->hand + 1 < retained->loans ? retained->hand + 1 : 0;
    uint8_t *borrower = &retained->nodes[retained->hand].borrower;
    struct size_class *class = &heap->classes[*borrower];
    void *address = class->spare ? NULL : retained_pop(heap, class, STATE_CACHED);

    retained_move(heap, &class->spare, &retained->pool);
    retained->lent_bytes -= class_size(*borrower);
    *borrower = retained->nodes[--retained->loans].borrower;
    return address;
}
