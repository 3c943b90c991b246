// How a region is laid out; private to mm/region.
//
//   | struct region | list heads | live bits | issued bits | chunk | chunk | ... | chunk |
//
// Chunks tile an array of 16-byte cells and are named by the index of their first cell. That cell
// starts 8 bytes before a multiple of 16, so the block after the two sizes is aligned:
//
//   used: | cells | cells_before | the caller's bytes ...                |
//   free: | cells | cells_before | next_free | previous_free | poison ... |
//
// Free list n holds the free chunks of 2^n to 2^(n+1) - 1 cells. No two free chunks are adjacent.
// Whether a block starts at a cell is kept in the bitmaps, where its contents cannot fake it.
#ifndef MM_REGION_LAYOUT_H
#define MM_REGION_LAYOUT_H

#include "lib/assert.h"
#include "lib/bits.h"
#include "mm/region/region.h"

#define NO_CHUNK      UINT32_MAX
#define BITS_PER_WORD 32U

struct chunk {
    uint32_t cells;
    uint32_t cells_before; // of the chunk that ends here; 0 in the first
    uint32_t next_free;
    uint32_t previous_free;
};

#define CELL_SIZE   sizeof(struct chunk)
#define HEADER_SIZE offsetof(struct chunk, next_free)

_Static_assert(CELL_SIZE == REGION_ALIGNMENT, "whole cells keep every block aligned");

struct region {
    struct chunk *chunks;
    uint32_t *live;   // a bit per cell: a used chunk starts here
    uint32_t *issued; // a bit per cell: a used chunk has started here at some time
    uint32_t cells;
    uint32_t lists[];
};

static inline bool has_bit(const uint32_t *bits, uint32_t index)
{
    return (bits[index / BITS_PER_WORD] >> (index % BITS_PER_WORD) & 1U) != 0;
}

static inline unsigned list_for(uint32_t cells)
{
    ASSERT(cells != 0);
    return highest_bit(cells);
}

static inline bool is_live(const struct region *region, uint32_t chunk)
{
    ASSERT(chunk < region->cells);
    return has_bit(region->live, chunk);
}

// Gives `region->cells` after the last chunk.
static inline uint32_t chunk_after(const struct region *region, uint32_t chunk)
{
    return chunk + region->chunks[chunk].cells;
}

static inline void *block_of(const struct region *region, uint32_t chunk)
{
    return (char *)&region->chunks[chunk] + HEADER_SIZE;
}

// True if the chunk's sizes and links agree with those of the chunks that they lead to, so that
// following them stays inside the region. `chunk` may be any number.
bool region_chunk_is_sound(const struct region *region, uint32_t chunk);

#endif
