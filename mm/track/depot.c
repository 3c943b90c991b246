// A hash table of reference-counted entries.
#include "mm/track/depot.h"

#include <stdbool.h>

#define GOLDEN_RATIO 0x9E3779B1U

static struct depot_entry **chain_for(struct depot *depot, const struct depot_value *value)
{
    uint32_t hash = 0;
#pragma GCC unroll 16
    for (size_t i = 0; i < DEPOT_WORDS; i++)
        hash = (hash ^ value->words[i]) * GOLDEN_RATIO;
    return &depot->chains[hash >> (32 - DEPOT_CHAIN_BITS)];
}

static bool are_equal(const struct depot_value *a, const struct depot_value *b)
{
#pragma GCC unroll 16
    for (size_t i = 0; i < DEPOT_WORDS; i++) {
        if (a->words[i] != b->words[i])
            return false;
    }
    return true;
}

const struct depot_value *depot_hold(struct depot *depot, const struct depot_value *value)
{
    struct depot_entry **chain = chain_for(depot, value);
    struct depot_entry *entry = *chain;
    while (entry && !are_equal(&entry->value, value))
        entry = entry->next;
    if (!entry) {
        ASSERT(depot->cells->size >= sizeof(*entry));
        entry = cells_take(depot->cells);
        if (!entry)
            return NULL;
        *entry = (struct depot_entry){.value = *value, .next = *chain, .chain = chain};
        *chain = entry;
    }
    entry->refcount++;
    return &entry->value;
}

void depot_drop(struct depot *depot, const struct depot_value *value)
{
    struct depot_entry *entry = (struct depot_entry *)value;
    ASSERT(!entry || entry->refcount != 0);
    if (!entry || --entry->refcount != 0)
        return;
    struct depot_entry **link = entry->chain;
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    cells_give(depot->cells, entry);
}
