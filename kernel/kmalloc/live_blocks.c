// Lists the live blocks. The normal kernel walks its heap, and so knows no callers: to record them
// would slow kmalloc down.
#include "kernel/kmalloc/live_blocks.h"

#include "kernel/kmalloc/kasan.h"
#include "kernel/kmalloc/kmalloc.h"

struct visitor {
    live_blocks_visitor *visit;
    void *context;
};

static void visit_part(const struct cairn_part *part, void *context)
{
    const struct visitor *visitor = context;
    struct live_blocks live = {
        .count = part->used_blocks, .bytes = part->used_bytes, .name = part->name};
    if (live.count != 0)
        visitor->visit(&live, visitor->context);
}

void live_blocks_visit(live_blocks_visitor *visit, void *context)
{
    if (KASAN_ENABLED)
        kasan_live_blocks_visit(visit, context);
    else
        cairn_heap_walk(kheap(), visit_part, &(struct visitor){visit, context});
}
