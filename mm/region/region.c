// Creating a region, and allocating and freeing in it.
#include "mm/region/region.h"

#include "lib/string.h"
#include "mm/region/layout.h"

#define QUICK_PROBES  8U // chunks tried in a list before a list of larger ones is preferred
#define ALL_PROBES    UINT32_MAX
#define MAX_ALIGNMENT 0x80000000U

struct request {
    uint32_t cells;
    size_t alignment;
};

static void set_bit(uint32_t *bits, uint32_t index)
{
    bits[index / BITS_PER_WORD] |= 1U << (index % BITS_PER_WORD);
}

static void clear_bit(uint32_t *bits, uint32_t index)
{
    bits[index / BITS_PER_WORD] &= ~(1U << (index % BITS_PER_WORD));
}

static void poison(struct region *region, uint32_t first, uint32_t cells)
{
    ASSERT(first + cells <= region->cells);
    memset(&region->chunks[first], REGION_POISON, cells * CELL_SIZE);
}

static void set_size(struct region *region, uint32_t chunk, uint32_t cells)
{
    ASSERT(cells != 0 && chunk + cells <= region->cells);
    region->chunks[chunk].cells = cells;
    if (chunk + cells < region->cells)
        region->chunks[chunk + cells].cells_before = cells;
}

// Does not set the chunk's own `cells_before`: `set_size` on the previous chunk does that.
static void add_free_chunk(struct region *region, uint32_t chunk, uint32_t cells)
{
    uint32_t *head = &region->lists[list_for(cells)];

    set_size(region, chunk, cells);
    region->chunks[chunk].previous_free = NO_CHUNK;
    region->chunks[chunk].next_free = *head;
    if (*head != NO_CHUNK)
        region->chunks[*head].previous_free = chunk;
    *head = chunk;
}

static void remove_free_chunk(struct region *region, uint32_t chunk)
{
    const struct chunk *header = &region->chunks[chunk];

    if (header->previous_free == NO_CHUNK)
        region->lists[list_for(header->cells)] = header->next_free;
    else
        region->chunks[header->previous_free].next_free = header->next_free;
    if (header->next_free != NO_CHUNK)
        region->chunks[header->next_free].previous_free = header->previous_free;
}

// Bytes from `address` up to the next multiple of `alignment`, even if that multiple wraps.
static size_t padding(uintptr_t address, size_t alignment)
{
    ASSERT(is_power_of_two(alignment));
    return (0 - address) & (alignment - 1);
}

struct region *region_create(void *start, size_t size)
{
    uintptr_t base = (uintptr_t)start;
    if (start == NULL || size < CELL_SIZE || size > UINTPTR_MAX - base)
        return NULL;

    // The tables are sized as if all of the region were cells, which is a little too generous.
    size = min_size(size, UINT32_MAX);
    uint32_t most_cells = (uint32_t)(size / CELL_SIZE);
    size_t lists = list_for(most_cells) + 1;
    size_t words = (most_cells + BITS_PER_WORD - 1) / BITS_PER_WORD;
    size_t region_offset = padding(base, _Alignof(struct region));
    size_t offset = region_offset + sizeof(struct region) + (lists + 2 * words) * sizeof(uint32_t);
    offset += padding(base + offset + HEADER_SIZE, REGION_ALIGNMENT);
    if (offset + CELL_SIZE > size)
        return NULL;

    struct region *region = (void *)((char *)start + region_offset);
    region->chunks = (void *)((char *)start + offset);
    region->cells = (uint32_t)((size - offset) / CELL_SIZE);
    region->live = region->lists + lists;
    region->issued = region->live + words;
    for (size_t list = 0; list < lists; list++)
        region->lists[list] = NO_CHUNK;
    memset(region->live, 0, 2 * words * sizeof(uint32_t));
    poison(region, 0, region->cells);
    region->chunks[0].cells_before = 0;
    add_free_chunk(region, 0, region->cells);
    return region;
}

static uint32_t cells_to_skip(const struct region *region, uint32_t chunk, size_t alignment)
{
    return (uint32_t)(padding((uintptr_t)block_of(region, chunk), alignment) / CELL_SIZE);
}

// A write after free can make a link lead anywhere, also to a block that is in use.
static bool is_sound_and_free(const struct region *region, uint32_t chunk)
{
    return region_chunk_is_sound(region, chunk) && !is_live(region, chunk);
}

// Tries the first `probes` chunks of each list, smallest list first. Returns NO_CHUNK if none fits.
static uint32_t find_fit(const struct region *region, struct request request, uint32_t probes)
{
    for (unsigned list = list_for(request.cells); list <= list_for(region->cells); list++) {
        uint32_t chunk = region->lists[list];
        for (uint32_t left = probes; left > 0 && is_sound_and_free(region, chunk); left--) {
            uint32_t skip = cells_to_skip(region, chunk, request.alignment);
            if (skip + request.cells <= region->chunks[chunk].cells)
                return chunk;
            chunk = region->chunks[chunk].next_free;
        }
    }
    return NO_CHUNK;
}

// Cuts a used chunk out of a free one. What is left on either side stays free.
static uint32_t carve(struct region *region, uint32_t source, struct request request)
{
    uint32_t chunk = source + cells_to_skip(region, source, request.alignment);
    uint32_t rest = chunk + request.cells;
    uint32_t end = chunk_after(region, source);

    ASSERT(rest <= end);
    remove_free_chunk(region, source);
    if (chunk > source)
        add_free_chunk(region, source, chunk - source);
    if (rest < end)
        add_free_chunk(region, rest, end - rest);
    set_size(region, chunk, request.cells);
    set_bit(region->live, chunk);
    set_bit(region->issued, chunk);
    return chunk;
}

void *region_alloc(struct region *region, size_t size, size_t alignment)
{
    // Also keeps the roundings below from overflowing.
    if (size > region->cells * CELL_SIZE - HEADER_SIZE || alignment > MAX_ALIGNMENT)
        return NULL;

    struct request request = {
        .cells = (uint32_t)(align_up(size + HEADER_SIZE, CELL_SIZE) / CELL_SIZE),
        .alignment = (size_t)2 << highest_bit((uint32_t)max_size(alignment, REGION_ALIGNMENT) - 1),
    };
    uint32_t source = find_fit(region, request, QUICK_PROBES);
    if (source == NO_CHUNK)
        source = find_fit(region, request, ALL_PROBES);
    if (source == NO_CHUNK)
        return NULL;
    return block_of(region, carve(region, source, request));
}

// Says what is wrong with a pointer that lies `offset` bytes into the cells and starts no block.
static enum region_result diagnose(const struct region *region, size_t offset)
{
    uint32_t cell = (uint32_t)(offset / CELL_SIZE);
    uint32_t used = cell;

    while (used > 0 && !is_live(region, used))
        used--;
    if (is_live(region, used) && cell - used < region->chunks[used].cells)
        return REGION_INTERIOR;
    if (offset % CELL_SIZE == HEADER_SIZE && has_bit(region->issued, cell))
        return REGION_DOUBLE_FREE;
    return REGION_FOREIGN;
}

static bool is_free_chunk(const struct region *region, uint32_t chunk)
{
    return chunk < region->cells && !is_live(region, chunk);
}

// Frees a chunk and merges it with its free neighbours, unless one of them is damaged.
static enum region_result release(struct region *region, uint32_t chunk)
{
    ASSERT(is_live(region, chunk) && region_chunk_is_sound(region, chunk));

    uint32_t before = chunk - region->chunks[chunk].cells_before; // `chunk` itself if first
    uint32_t after = chunk_after(region, chunk);
    bool merge_before = is_free_chunk(region, before);
    bool merge_after = is_free_chunk(region, after);

    if ((merge_before && !region_chunk_is_sound(region, before)) ||
        (merge_after && !region_chunk_is_sound(region, after)))
        return REGION_DAMAGED;

    uint32_t first = merge_before ? before : chunk;
    uint32_t end = merge_after ? chunk_after(region, after) : after;
    if (merge_before)
        remove_free_chunk(region, before);
    if (merge_after) {
        remove_free_chunk(region, after);
        poison(region, after, 1);
    }
    uint32_t stale = merge_before ? chunk : chunk + 1; // the merged chunk keeps one header
    poison(region, stale, after - stale);
    clear_bit(region->live, chunk);
    add_free_chunk(region, first, end - first);
    return REGION_FREED;
}

enum region_result region_free(struct region *region, void *block)
{
    size_t offset = (uintptr_t)block - (uintptr_t)region->chunks; // wraps if below the chunks
    if (offset >= region->cells * CELL_SIZE)
        return REGION_FOREIGN;

    uint32_t chunk = (uint32_t)(offset / CELL_SIZE);
    if (offset % CELL_SIZE != HEADER_SIZE || !is_live(region, chunk))
        return diagnose(region, offset);
    if (!region_chunk_is_sound(region, chunk))
        return REGION_DAMAGED;
    return release(region, chunk);
}
