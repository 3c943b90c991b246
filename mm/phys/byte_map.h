// An array of one-byte entries, with an index of the free ones. The ID bitmap has an entry for each
// granule, and the block table one for each page.
//
// The index is a tree of 32-bit words. A bit of level 0 is set if its entry is free, and a bit of
// any higher level if the word under it is not zero. Finding a free entry reads one word a level.
//
//     level 1    0            1            1              (drawn with 4-bit words)
//     level 0    0 0 0 0      0 1 1 0      0 0 0 1
//     bytes      1 2 2 1      1 0 0 5      5 5 1 0
#ifndef MM_PHYS_BYTE_MAP_H
#define MM_PHYS_BYTE_MAP_H

#include "lib/bits.h"

#define BYTE_MAP_FREE       0
#define BYTE_MAP_WORD_BITS  32U
#define BYTE_MAP_MAX_LEVELS 7
#define BYTE_MAP_MAX_BLOCKS (1U << 30)

// Bytes of storage for `count` entries, a multiple of 4. The levels form a geometric series, and
// rounding adds less than two words to each.
#define BYTE_MAP_SIZE(count)                                                                       \
    (sizeof(uint32_t) *                                                                            \
     ((size_t)(count) / sizeof(uint32_t) + 1 + (size_t)(count) / (BYTE_MAP_WORD_BITS - 1) +        \
      (size_t)2 * BYTE_MAP_MAX_LEVELS))

struct byte_map {
    uint8_t *bytes; // the owner may change one non-free value to another
    uint32_t count;
    uint32_t free_count;
    uint32_t top; // the level that is a single word
    uint32_t *levels[BYTE_MAP_MAX_LEVELS];
};

// Starts with every entry free. `storage` is 4-aligned and holds BYTE_MAP_SIZE(count) bytes.
void byte_map_init(struct byte_map *map, void *storage, uint32_t count);

// Gives `value`, which is not BYTE_MAP_FREE, to `count` entries that are all free.
void byte_map_occupy(struct byte_map *map, uint32_t first, uint32_t count, uint8_t value);

// Frees `count` entries of which none is free.
void byte_map_release(struct byte_map *map, uint32_t first, uint32_t count);

// Returns the first free entry from `from` on, or the map's count if there is none.
uint32_t byte_map_next_free(const struct byte_map *map, uint32_t from);

// Returns the first entry from `from` on that does not hold `value`, or `end` if that comes first.
uint32_t byte_map_skip(const struct byte_map *map, uint32_t from, uint32_t end, uint8_t value);

// Returns true if the `count` entries from `first` on exist and are free.
bool byte_map_is_free(const struct byte_map *map, uint32_t first, size_t count);

// Returns true if the index and the free count agree with the bytes.
bool byte_map_check(const struct byte_map *map);

// The rest is inline because it is most of the work of allocating or freeing one frame.

// Returns the first free entry under word `word` of `level`. That word is not zero.
static inline uint32_t byte_map_descend(const struct byte_map *map, uint32_t level, uint32_t word)
{
    do
        word = word * BYTE_MAP_WORD_BITS + lowest_bit(map->levels[level][word]);
    while (level-- > 0);
    return word;
}

// The map must have a free entry.
static inline uint32_t byte_map_first_free(const struct byte_map *map)
{
    return byte_map_descend(map, map->top, 0);
}

static inline uint32_t byte_map_bit(uint32_t position)
{
    return 1U << (position % BYTE_MAP_WORD_BITS);
}

static inline uint32_t byte_map_bits_from(uint32_t position)
{
    return UINT32_MAX << (position % BYTE_MAP_WORD_BITS);
}

// Returns the bits of `word` that stand for the entries from `first` up to `end`.
static inline uint32_t byte_map_bits_between(uint32_t word, uint32_t first, uint32_t end)
{
    uint32_t bits = word == first / BYTE_MAP_WORD_BITS ? byte_map_bits_from(first) : UINT32_MAX;
    return word == end / BYTE_MAP_WORD_BITS ? bits & ~byte_map_bits_from(end) : bits;
}

// Clears `bits` in word `word` of level 0, and above it the bit of each word that this empties.
static inline void byte_map_clear_bits(struct byte_map *map, uint32_t word, uint32_t bits)
{
    for (uint32_t level = 0; (map->levels[level][word] &= ~bits) == 0 && level < map->top;
         level++) {
        bits = byte_map_bit(word);
        word /= BYTE_MAP_WORD_BITS;
    }
}

// Sets `bits` in word `word` of level 0, and above it the bit of each word that was empty.
static inline void byte_map_set_bits(struct byte_map *map, uint32_t word, uint32_t bits)
{
    for (uint32_t level = 0; (map->levels[level][word] |= bits) == bits && level < map->top;
         level++) {
        bits = byte_map_bit(word);
        word /= BYTE_MAP_WORD_BITS;
    }
}

static inline void byte_map_occupy_one(struct byte_map *map, uint32_t entry, uint8_t value)
{
    map->bytes[entry] = value;
    map->free_count--;
    byte_map_clear_bits(map, entry / BYTE_MAP_WORD_BITS, byte_map_bit(entry));
}

static inline void byte_map_release_one(struct byte_map *map, uint32_t entry)
{
    map->bytes[entry] = BYTE_MAP_FREE;
    map->free_count++;
    byte_map_set_bits(map, entry / BYTE_MAP_WORD_BITS, byte_map_bit(entry));
}

#endif
