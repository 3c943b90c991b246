// Spans: pebbles cut into chunks of any small size, for the classes that have no slab.
//
//   [ pebble ][ span | tags ][ free run      | chunk | chunk   | free run | chunk ]
//
// A chunk has no header. It is a whole number of 16-byte units, and 64 bytes at least, so at most
// one starts in each 64-byte cell. The cell's tag says where in the cell, and what it is:
//
//   a chunk:     [ class:8 | 0 | spare units:3 | unit in cell:2 | state:2 ]
//   a free run:  [ units:11           | 0        | unit in cell:2 | 0:2     ]
//
// A run that covers several cells repeats its length in the last, with TAG_END: a boundary tag, for
// merging with the next chunk. All other tags are 0. Each bin is a free list of runs, linked
// through their own first bytes. A write after free can reach those links, so one is followed only
// if the tags confirm that it leads to a run of that bin. Runs that a bad link cuts off are found
// again when they merge, or before a request fails.
#ifndef MM_HEAP_SPAN_H
#define MM_HEAP_SPAN_H

#include "mm/heap/owner_map.h"
#include "mm/heap/size_class.h"

#define SPAN_UNIT       CLASS_STEP
#define SPAN_CELL_UNITS ((size_t)4)
#define SPAN_CELL       (SPAN_CELL_UNITS * SPAN_UNIT)
#define SPAN_MAX_BYTES  (32 * KIB) // with its header

enum {
    TAG_UNIT_SHIFT = 2,
    TAG_UNIT_MASK = 3 << TAG_UNIT_SHIFT,
    TAG_SPARE_SHIFT = 4,
    TAG_UNUSED = 1 << 7, // always 0 in a chunk's tag
    TAG_CLASS_SHIFT = 8,
    TAG_END = 1 << 4,
    TAG_LENGTH_SHIFT = 5,
};

struct span {
    struct owner owner;
    uintptr_t tags; // the base for `span_tag`; covers the granules, plus a cell at each end
    char *start;
    char *end;
};

struct span_run {
    struct span_run *next; // the last run points to itself, so a zeroed link is detected
    struct span_run *prev; // stale in the first run of a bin
};

struct span_bin {
    struct span_run *first;
    uintptr_t tags; // of its span
};

// A sentinel bin that always counts as filled, so that every search of `filled` ends.
#define SPAN_NO_BIN CLASS_ALL_COUNT

// A class's bin lists the runs that are large enough for that class, but not for the next.
struct span_bins {
    uint32_t filled[SPAN_NO_BIN / 32 + 1];
    struct span_bin *bin;
    size_t last;
    size_t linear; // runs of up to this many units have a bin for their exact length
    bool has_lost_runs;
};

static HEAP_FAST_PATH uint16_t *span_tag(uintptr_t tags, const void *address)
{
    return (uint16_t *)(tags + (uintptr_t)address / SPAN_CELL * sizeof(uint16_t));
}

// The inverse of `span_tag`: returns the `tags` base, given the tag of `address`.
static HEAP_FAST_PATH uintptr_t span_tags_from(const uint16_t *tag, const void *address)
{
    return (uintptr_t)tag - (uintptr_t)span_tag(0, address);
}

static HEAP_FAST_PATH unsigned span_unit_bits(const void *address)
{
    return (uintptr_t)address / (SPAN_UNIT >> TAG_UNIT_SHIFT) & TAG_UNIT_MASK;
}

// True if the tag of the cell that holds `address` points at that very byte.
static HEAP_FAST_PATH bool span_points_at(unsigned tag, const void *address)
{
    return (((tag & TAG_UNIT_MASK) * (SPAN_UNIT >> TAG_UNIT_SHIFT) ^ (uintptr_t)address) %
            SPAN_CELL) == 0;
}

// Returns the tag of the live chunk at `address`, or null. `owner` is its entry in the owner map.
static HEAP_FAST_PATH uint16_t *span_locate(const struct owner *owner, const void *address)
{
    if (UNLIKELY(owner->first_slot != OWNER_SPAN))
        return NULL;
    uint16_t *tag = span_tag(((const struct span *)owner)->tags, address);
    if (!tag)
        __builtin_unreachable();
    return LIKELY((*tag & STATE_CLEARED) && span_points_at(*tag, address)) ? tag : NULL;
}

static HEAP_FAST_PATH uint8_t *span_state_byte(uint16_t *tag)
{
    return (uint8_t *)tag + (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
}

static HEAP_FAST_PATH size_t span_units_for(size_t size_class)
{
    return max_size(class_size(size_class) / SPAN_UNIT, SPAN_CELL_UNITS);
}

static HEAP_FAST_PATH size_t span_chunk_units(unsigned tag)
{
    return class_size(tag >> TAG_CLASS_SHIFT) / SPAN_UNIT + (tag >> TAG_SPARE_SHIFT & 7);
}

// Returns a pebble size for a span that holds a chunk of the class, wherever the pebble lies.
HEAP_PRIVATE size_t span_pebble_size(size_t size_class);
// Cuts a span of about `size` from a free pebble, or less if the pebble is smaller.
HEAP_PRIVATE struct span *span_create(struct span_bins *bins, struct owner_map *map,
                                      struct pebble *pebble, size_t size);
// Returns a chunk from the shortest run that holds it, or null if none does.
HEAP_PRIVATE void *span_take(struct span_bins *bins, const struct owner_map *map, size_t size_class,
                             enum block_state state);
// Frees a chunk. Returns true if the span is now empty; its one run is then left out of the bins.
HEAP_PRIVATE bool span_give(struct span_bins *bins, const struct owner_map *map, char *chunk,
                            uint16_t *tag);
// Empties the bins, which `span_relist` then fills with each run.
HEAP_PRIVATE void span_empty_bins(struct span_bins *bins);
HEAP_PRIVATE void span_relist(struct span_bins *bins, const struct span *span, char *run,
                              size_t bytes);

#endif
