// The table of huge blocks, so that `free` need not trust the bytes before a pointer.
// Each call takes the lock if it needs to.
#ifndef PRELOAD_HUGE_TABLE_H
#define PRELOAD_HUGE_TABLE_H

#include "lib/bits.h"

struct huge_record {
    struct huge_record *next;
    char *block;
    size_t size;
};

struct huge_totals {
    size_t blocks;
    size_t bytes;
};

void huge_table_insert(struct huge_record *record);
// Returns the block's record, or null if it has none. Remove a record before its pages are given
// up, since another thread may be given them at once.
struct huge_record *huge_table_remove(const void *block);
// Returns 0 unless `block` is a live huge block.
size_t huge_table_size(const void *block);
struct huge_totals huge_table_totals(void);

// True if `block` is among the last few that were removed.
bool huge_table_was_removed(const void *block);

#endif
