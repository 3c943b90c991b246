// Splits and merges the free runs of spans.
#include "mm/heap/span.h"

static HEAP_FAST_PATH size_t bin_of(const struct span_bins *bins, size_t length)
{
    if (LIKELY(length <= bins->linear))
        return length - 1;
    return min_size(CLASS_WIDE_BASE + length / (CLASS_WIDE_STEP / SPAN_UNIT) - 1, bins->last);
}

static HEAP_FAST_PATH bool is_run(unsigned tag)
{
    return tag && !(tag & STATE_MASK);
}

static HEAP_FAST_PATH uint16_t *end_tag(uintptr_t tags, const char *run, size_t units)
{
    return span_tag(tags, run + units * SPAN_UNIT) - 1;
}

// The end tag is written first, since in a short run the start tag shares its cell and must win.
static HEAP_FAST_PATH void tag_run(uintptr_t tags, const char *run, size_t units)
{
    *end_tag(tags, run, units) = (uint16_t)(units << TAG_LENGTH_SHIFT | TAG_END);
    *span_tag(tags, run) = (uint16_t)(units << TAG_LENGTH_SHIFT | span_unit_bits(run));
}

// Validates a free-list link, which may be any value. Returns the `tags` of its span if a run of
// `bin` starts there, or else 0.
static HEAP_FAST_PATH uintptr_t verify(const struct span_bins *bins, const struct owner_map *map,
                                       const struct span_run *link, size_t bin)
{
    const struct span *span = (const struct span *)map_owner(map, link);

    if (UNLIKELY(!span || span->owner.first_slot != OWNER_SPAN))
        return 0;
    unsigned tag = HEAP_LOAD(*span_tag(span->tags, link));
    if (UNLIKELY((tag & (STATE_MASK | TAG_END)) || !span_points_at(tag, link)))
        return 0;
    return LIKELY(tag && bin_of(bins, tag >> TAG_LENGTH_SHIFT) == bin) ? span->tags : 0;
}

static HEAP_FAST_PATH void add_run(struct span_bins *bins, uintptr_t tags, char *start,
                                   size_t units)
{
    size_t bin = bin_of(bins, units);
    struct span_run *run = (void *)start;
    struct span_run *next = bins->bin[bin].first;

    tag_run(tags, start, units);
    bins->bin[bin] = (struct span_bin){run, tags};
    if (next) {
        run->next = next;
        next->prev = run;
    } else {
        run->next = run;
        bins->filled[bin / 32] |= 1U << bin % 32;
    }
}

// Callers clear a run's tags before they unlist it, so that `verify` rejects stale links to it.

static HEAP_FAST_PATH void unlist_first(struct span_bins *bins, const struct owner_map *map,
                                        const struct span_run *run, size_t bin)
{
    ASSERT(bins->bin[bin].first == run);
    ASSERT(bins->filled[bin / 32] & 1U << bin % 32);
    if (run->next != run) {
        bins->bin[bin] = (struct span_bin){run->next, verify(bins, map, run->next, bin)};
        if (LIKELY(bins->bin[bin].tags))
            return;
        bins->has_lost_runs = true;
    }
    bins->bin[bin].first = NULL;
    bins->filled[bin / 32] ^= 1U << bin % 32;
}

static HEAP_SLOW_PATH void unlist_later(struct span_bins *bins, const struct owner_map *map,
                                        const struct span_run *run, size_t bin)
{
    struct span_run *prev = run->prev;
    struct span_run *next = run->next;

    // A link is verified before a write through it. Copying an unverified link is harmless.
    if (next != run && verify(bins, map, next, bin))
        next->prev = prev;
    if (prev && (prev == bins->bin[bin].first || verify(bins, map, prev, bin)))
        prev->next = next == run ? prev : next;
    else
        bins->has_lost_runs = true;
}

static HEAP_FAST_PATH void unlist(struct span_bins *bins, const struct owner_map *map,
                                  const void *start, size_t units)
{
    const struct span_run *run = start;
    size_t bin = bin_of(bins, units);

    if (bins->bin[bin].first == run)
        unlist_first(bins, map, run, bin);
    else
        unlist_later(bins, map, run, bin);
}

// The ratio of a cell with its tag to the tag alone. Tags take at least 1/TAG_SHARE of a span.
#define TAG_SHARE (SPAN_CELL / sizeof(uint16_t) + 1)

// The tags reach from the granule of the first chunk to the end of the last granule.
static size_t span_header_size(const char *base, size_t size)
{
    uintptr_t first = align_down((uintptr_t)base + size / TAG_SHARE, MAP_GRANULE);
    size_t tags = (align_up((uintptr_t)base + size, MAP_GRANULE) - first) / SPAN_CELL + 2;

    return align_up(max_size(sizeof(struct span) + tags * sizeof(uint16_t), size / TAG_SHARE),
                    SPAN_UNIT);
}

size_t span_pebble_size(size_t size_class)
{
    size_t bytes = span_units_for(size_class) * SPAN_UNIT + MAP_GRANULE;

    // Tags for those bytes and a granule at each end, at a rate that errs on the high side.
    return pebble_size_for(bytes + (bytes + 2 * MAP_GRANULE) / 30 + sizeof(struct span) +
                           SPAN_CELL);
}

struct span *span_create(struct span_bins *bins, struct owner_map *map, struct pebble *pebble,
                         size_t size)
{
    char *base = pebble_payload(pebble);
    struct span *span = (void *)base;

    // A span ends at a granule boundary or at its bucket's end, so its last granule has one owner.
    size = min_size(size + MAP_GRANULE - 1, SPAN_MAX_BYTES);
    if (pebble->next || pebble->size > min_size(size + MAP_GRANULE, SPAN_MAX_BYTES))
        size = align_down((uintptr_t)base + min_size(size, pebble->size), MAP_GRANULE) -
               (uintptr_t)base;
    else
        size = pebble->size;
    char *start = base + span_header_size(base, size);
    const void *granule = (const void *)align_down((uintptr_t)start, MAP_GRANULE);

    pebble_carve(pebble, 0, size);
    // Zero the header in fixed pieces, which compile to word stores: a kernel's `memset` may go
    // byte by byte. The last piece may spill into the free run.
    for (char *cell = base; cell < start; cell += SPAN_CELL) {
#pragma GCC unroll 4
        for (size_t offset = 0; offset < SPAN_CELL; offset += SPAN_UNIT)
            __builtin_memset(cell + offset, 0, SPAN_UNIT);
    }
    span->owner.first_slot = OWNER_SPAN;
    span->tags = span_tags_from((uint16_t *)(void *)(span + 1) + 1, granule);
    span->start = start;
    span->end = base + size;
    map_set_owner(map, start, span->end - 1, &span->owner);
    add_run(bins, span->tags, start, (size_t)(span->end - start) / SPAN_UNIT);
    return span;
}

void *span_take(struct span_bins *bins, const struct owner_map *map, size_t size_class,
                enum block_state state)
{
    ASSERT(size_class <= bins->last);
    ASSERT(state != STATE_FREE);

    size_t word = size_class / 32;
    uint32_t filled = bins->filled[word] & UINT32_MAX << size_class % 32;

    while (!filled)
        filled = bins->filled[++word];
    size_t bin = word * 32 + lowest_bit(filled);
    if (UNLIKELY(bin == SPAN_NO_BIN))
        return NULL;

    char *chunk = (char *)bins->bin[bin].first;
    uintptr_t tags = bins->bin[bin].tags;
    uint16_t *tag = span_tag(tags, chunk);
    size_t units = *tag >> TAG_LENGTH_SHIFT;

    *tag = *end_tag(tags, chunk, units) = 0;
    unlist_first(bins, map, (const void *)chunk, bin);
    size_t spare = units - class_size(size_class) / SPAN_UNIT;
    size_t rest = units - span_units_for(size_class);
    if (rest >= SPAN_CELL_UNITS)
        spare -= rest;
    *tag = (uint16_t)(size_class << TAG_CLASS_SHIFT | spare << TAG_SPARE_SHIFT |
                      span_unit_bits(chunk) | state);
    if (rest >= SPAN_CELL_UNITS)
        add_run(bins, tags, chunk + (units - rest) * SPAN_UNIT, rest);
    return chunk;
}

bool span_give(struct span_bins *bins, const struct owner_map *map, char *chunk, uint16_t *tag)
{
    uintptr_t tags = span_tags_from(tag, chunk);
    char *end = chunk + span_chunk_units(*tag) * SPAN_UNIT;

    *tag = 0;
    unsigned before = HEAP_LOAD(tag[-1]);
    if (is_run(before)) {
        size_t units = before >> TAG_LENGTH_SHIFT;
        chunk -= units * SPAN_UNIT;
        *span_tag(tags, chunk) = tag[-1] = 0;
        unlist(bins, map, chunk, units);
    }
    unsigned after = HEAP_LOAD(*span_tag(tags, end));
    if (is_run(after)) {
        size_t units = after >> TAG_LENGTH_SHIFT;
        *span_tag(tags, end) = *end_tag(tags, end, units) = 0;
        unlist(bins, map, end, units);
        end += units * SPAN_UNIT;
        after = HEAP_LOAD(*span_tag(tags, end));
    }
    // A zero tag after the run means the span's end. If the run also starts the span, it is empty.
    if (UNLIKELY(!after) && ((struct span *)map_owner(map, chunk))->start == chunk)
        return true;
    add_run(bins, tags, chunk, (size_t)(end - chunk) / SPAN_UNIT);
    return false;
}

void span_empty_bins(struct span_bins *bins)
{
    for (size_t bin = 0; bin <= bins->last; bin++)
        bins->bin[bin].first = NULL;
    __builtin_memset(bins->filled, 0, sizeof bins->filled);
    bins->filled[SPAN_NO_BIN / 32] = 1U << SPAN_NO_BIN % 32;
    bins->has_lost_runs = false;
}

void span_relist(struct span_bins *bins, const struct span *span, char *run, size_t bytes)
{
    ASSERT(bytes >= SPAN_CELL && bytes % SPAN_UNIT == 0);
    add_run(bins, span->tags, run, bytes / SPAN_UNIT);
}
