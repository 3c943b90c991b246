// A chained hash table, keyed by a block's address.
#include "preload/huge_table.h"

#include <cairn/cairn.h>

#include "preload/lock.h"

#define CHAINS  4093 // a prime, since addresses may share any power of two
#define HISTORY 64

static struct huge_record *chains[CHAINS];
static struct huge_totals totals;
static const void *removed[HISTORY]; // a ring
static size_t removals;

static struct huge_record **chain_of(const void *block)
{
    return &chains[(uintptr_t)block / CAIRN_PAGE_SIZE % CHAINS];
}

// A lock-free filter that rejects most other pointers: a live huge block's chain is never empty.
static bool may_hold(const void *block)
{
    return __atomic_load_n(chain_of(block), __ATOMIC_RELAXED) != NULL;
}

// Returns the link that leads to the block's record, or ends its chain. The caller holds the lock.
static struct huge_record **link_to(const void *block)
{
    struct huge_record **link = chain_of(block);

    while (*link && (*link)->block != block)
        link = &(*link)->next;
    return link;
}

void huge_table_insert(struct huge_record *record)
{
    record->next = NULL;
    lock_take();
    __atomic_store_n(link_to(record->block), record, __ATOMIC_RELAXED);
    totals.blocks++;
    totals.bytes += record->size;
    lock_release();
}

struct huge_record *huge_table_remove(const void *block)
{
    if (!may_hold(block))
        return NULL;
    lock_take();
    struct huge_record **link = link_to(block);
    struct huge_record *record = *link;
    if (record) {
        __atomic_store_n(link, record->next, __ATOMIC_RELAXED);
        totals.blocks--;
        totals.bytes -= record->size;
        removed[removals++ % HISTORY] = block;
    }
    lock_release();
    return record;
}

size_t huge_table_size(const void *block)
{
    if (!may_hold(block))
        return 0;
    lock_take();
    const struct huge_record *record = *link_to(block);
    size_t size = record ? record->size : 0;
    lock_release();
    return size;
}

struct huge_totals huge_table_totals(void)
{
    lock_take();
    struct huge_totals copy = totals;
    lock_release();
    return copy;
}

bool huge_table_was_removed(const void *block)
{
    bool found = false;

    lock_take();
    for (size_t i = 0; i < min_size(removals, HISTORY); i++)
        found |= removed[i] == block;
    lock_release();
    return found;
}
