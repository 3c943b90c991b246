// The block table: allocates virtual address ranges first-fit, as chains of entries in a byte map.
#include "mm/vm/block_table.h"

#include "lib/assert.h"

#define NO_ENTRY UINT32_MAX

static enum block_type type_of(uint8_t entry)
{
    return (enum block_type)(entry & BLOCK_TYPE_MASK);
}

static bool is_range_type(enum block_type type)
{
    return type == BLOCK_TAKEN || type == BLOCK_DEVICE;
}

static uint32_t guard_pages(unsigned guards, unsigned side)
{
    return (guards & side) != 0;
}

// Returns the index of the entry for `address`, or NO_ENTRY outside the table.
static uint32_t index_of(const struct block_table *table, uintptr_t address)
{
    // An address below the base wraps to an index past the end.
    uintptr_t index = (address - table->base) >> PAGE_SHIFT;
    return index < table->entries.count ? (uint32_t)index : NO_ENTRY;
}

static uintptr_t address_of(const struct block_table *table, uint32_t index)
{
    return table->base + index * PAGE_SIZE;
}

// Returns the index after the range and its guard above.
static uint32_t end_of(const struct block_table *table, const struct block_range *range)
{
    return index_of(table, range->base) + (uint32_t)range->pages +
           guard_pages(range->guards, BLOCK_GUARD_ABOVE);
}

void block_table_init(struct block_table *table, uintptr_t base, size_t pages, void *storage)
{
    ASSERT(base != 0 && base % PAGE_SIZE == 0);
    ASSERT(pages <= (UINTPTR_MAX - base) / PAGE_SIZE + 1);
    table->base = base;
    byte_map_init(&table->entries, storage, (uint32_t)pages);
}

// Makes entry `last` the end of its chain.
static void end_chain(struct byte_map *entries, uint32_t last, unsigned guards)
{
    if (guards & BLOCK_GUARD_ABOVE)
        entries->bytes[last] = BLOCK_GUARD;
    else
        entries->bytes[last] &= (uint8_t)~BLOCK_HAS_N;
}

static void write_chain(struct byte_map *entries, uint32_t first, uint32_t count,
                        enum block_type type, unsigned guards)
{
    byte_map_occupy(entries, first, count, (uint8_t)(type | BLOCK_HAS_N));
    if (guards & BLOCK_GUARD_BELOW)
        entries->bytes[first] = BLOCK_GUARD | BLOCK_HAS_N;
    entries->bytes[first] |= BLOCK_IS_FIRST;
    end_chain(entries, first + count - 1, guards);
}

static uint32_t find_free_run(const struct byte_map *entries, uint32_t count)
{
    for (uint32_t first = byte_map_next_free(entries, 0); first + count <= entries->count;) {
        uint32_t end = byte_map_skip(entries, first, first + count, BLOCK_FREE);
        if (end == first + count)
            return first;
        first = byte_map_next_free(entries, end);
    }
    return NO_ENTRY;
}

uintptr_t block_table_alloc(struct block_table *table, size_t pages, enum block_type type,
                            unsigned guards)
{
    if (pages == 0 || pages > table->entries.free_count || !is_range_type(type))
        return 0;

    uint32_t below = guard_pages(guards, BLOCK_GUARD_BELOW);
    uint32_t count = below + (uint32_t)pages + guard_pages(guards, BLOCK_GUARD_ABOVE);
    uint32_t first = find_free_run(&table->entries, count);
    if (first == NO_ENTRY)
        return 0;
    write_chain(&table->entries, first, count, type, guards);
    return address_of(table, first + below);
}

bool block_table_claim(struct block_table *table, uintptr_t base, size_t pages,
                       enum block_type type)
{
    uint32_t first = index_of(table, base);
    if (base % PAGE_SIZE != 0 || pages == 0 || !is_range_type(type) ||
        !byte_map_is_free(&table->entries, first, pages))
        return false;
    write_chain(&table->entries, first, (uint32_t)pages, type, 0);
    return true;
}

// Describes the chain that starts at entry `first`.
static struct block_range read_chain(const struct block_table *table, uint32_t first)
{
    ASSERT(table->entries.bytes[first] & BLOCK_IS_FIRST);
    const struct byte_map *entries = &table->entries;
    bool below = type_of(entries->bytes[first]) == BLOCK_GUARD;
    uint32_t start = first + below;
    enum block_type type = type_of(entries->bytes[start]);

    uint32_t last = start;
    if (entries->bytes[start] & BLOCK_HAS_N)
        last = byte_map_skip(entries, start + 1, entries->count, (uint8_t)(type | BLOCK_HAS_N));
    ASSERT(last < entries->count && !(entries->bytes[last] & BLOCK_HAS_N));
    bool above = type_of(entries->bytes[last]) == BLOCK_GUARD;

    return (struct block_range){
        .base = address_of(table, start),
        .pages = last + 1 - above - start,
        .type = type,
        .guards = (below ? BLOCK_GUARD_BELOW : 0) | (above ? BLOCK_GUARD_ABOVE : 0),
    };
}

bool block_table_find(const struct block_table *table, uintptr_t address, struct block_range *range)
{
    if (block_table_type(table, address) == BLOCK_FREE)
        return false;
    uint32_t first = index_of(table, address);
    while (!(table->entries.bytes[first] & BLOCK_IS_FIRST)) {
        ASSERT(first > 0 && (table->entries.bytes[first - 1] & BLOCK_HAS_N));
        first--;
    }
    *range = read_chain(table, first);
    return true;
}

static bool find_by_base(const struct block_table *table, uintptr_t base, struct block_range *range)
{
    return block_table_find(table, base, range) && range->base == base;
}

size_t block_table_free(struct block_table *table, uintptr_t base)
{
    struct block_range range;
    if (!find_by_base(table, base, &range))
        return 0;
    uint32_t first = index_of(table, base) - guard_pages(range.guards, BLOCK_GUARD_BELOW);
    byte_map_release(&table->entries, first, end_of(table, &range) - first);
    return range.pages;
}

static bool extend(struct byte_map *entries, uint32_t end, size_t extra,
                   const struct block_range *range)
{
    if (!byte_map_is_free(entries, end, extra))
        return false;
    uint8_t link = (uint8_t)(range->type | BLOCK_HAS_N);
    entries->bytes[end - 1] = (entries->bytes[end - 1] & BLOCK_IS_FIRST) | link;
    byte_map_occupy(entries, end, (uint32_t)extra, link);
    end_chain(entries, end + (uint32_t)extra - 1, range->guards);
    return true;
}

bool block_table_resize(struct block_table *table, uintptr_t base, size_t pages)
{
    struct block_range range;
    if (pages == 0 || !find_by_base(table, base, &range))
        return false;
    uint32_t end = end_of(table, &range);
    if (pages > range.pages)
        return extend(&table->entries, end, pages - range.pages, &range);

    uint32_t spare = (uint32_t)(range.pages - pages);
    byte_map_release(&table->entries, end - spare, spare);
    end_chain(&table->entries, end - spare - 1, range.guards);
    return true;
}

enum block_type block_table_type(const struct block_table *table, uintptr_t address)
{
    uint32_t index = index_of(table, address);
    return index == NO_ENTRY ? BLOCK_FREE : type_of(table->entries.bytes[index]);
}

bool block_table_find_from(const struct block_table *table, uintptr_t address,
                           struct block_range *range)
{
    const struct byte_map *entries = &table->entries;
    for (uint32_t index = index_of(table, address); index < entries->count;) {
        if (entries->bytes[index] & BLOCK_IS_FIRST) {
            *range = read_chain(table, index);
            return true;
        }
        index = byte_map_skip(entries, index, entries->count, entries->bytes[index]);
    }
    return false;
}

bool block_table_next(const struct block_table *table, struct block_range *range)
{
    uint32_t from = range->pages == 0 ? 0 : end_of(table, range);
    uint32_t first = byte_map_skip(&table->entries, from, table->entries.count, BLOCK_FREE);
    if (first == table->entries.count)
        return false;
    *range = read_chain(table, first);
    return true;
}

size_t block_table_free_pages(const struct block_table *table)
{
    return table->entries.free_count;
}

static bool may_follow(uint8_t previous, uint8_t entry)
{
    bool linked = previous & BLOCK_HAS_N;
    bool is_first = entry & BLOCK_IS_FIRST;
    bool has_next = entry & BLOCK_HAS_N;
    enum block_type type = type_of(entry);

    if (entry == BLOCK_FREE)
        return !linked;
    if (is_first == linked || (entry & ~(BLOCK_HAS_N | BLOCK_IS_FIRST | BLOCK_TYPE_MASK)))
        return false;
    if (type == BLOCK_GUARD)
        return is_first ? has_next : !has_next && type_of(previous) != BLOCK_GUARD;
    return is_range_type(type) &&
           (is_first || type_of(previous) == type || type_of(previous) == BLOCK_GUARD);
}

bool block_table_check(const struct block_table *table)
{
    uint8_t previous = BLOCK_FREE;
    for (uint32_t index = 0; index < table->entries.count; index++) {
        if (!may_follow(previous, table->entries.bytes[index]))
            return false;
        previous = table->entries.bytes[index];
    }
    return may_follow(previous, BLOCK_FREE) && byte_map_check(&table->entries);
}
