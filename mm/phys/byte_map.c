// The byte map: changing and searching runs of entries, and keeping the index of free ones in step.
#include "mm/phys/byte_map.h"

#include "lib/assert.h"
#include "lib/string.h"

#define WORD_BITS        BYTE_MAP_WORD_BITS
#define ONE_IN_ALL_BYTES 0x01010101U

// A level always has a spare bit, so a search may look one position past its last.
static uint32_t words_for(uint32_t bits)
{
    return bits / WORD_BITS + 1;
}

static bool is_inside(const struct byte_map *map, uint32_t first, uint32_t count)
{
    return first <= map->count && count <= map->count - first;
}

// Asks the index, since `byte_map_init` releases entries whose bytes are not yet set.
static bool is_free(const struct byte_map *map, uint32_t entry)
{
    return map->levels[0][entry / WORD_BITS] & byte_map_bit(entry);
}

void byte_map_init(struct byte_map *map, void *storage, uint32_t count)
{
    ASSERT((uintptr_t)storage % sizeof(uint32_t) == 0);
    ASSERT(count <= BYTE_MAP_MAX_BLOCKS);
    uint32_t *unused = storage;
    uint32_t words = count;
    uint32_t level = 0;
    do {
        words = words_for(words);
        map->levels[level++] = memset(unused, 0, words * sizeof(*unused));
        unused += words;
    } while (words > 1);

    map->top = level - 1;
    map->bytes = (uint8_t *)unused;
    map->count = count;
    map->free_count = 0;
    byte_map_release(map, 0, count);
}

void byte_map_occupy(struct byte_map *map, uint32_t first, uint32_t count, uint8_t value)
{
    ASSERT(value != BYTE_MAP_FREE);
    ASSERT(is_inside(map, first, count));
    ASSERT(count == 0 || (is_free(map, first) && is_free(map, first + count - 1)));
    if (count == 1) {
        byte_map_occupy_one(map, first, value);
        return;
    }
    uint32_t end = first + count;
    memset(&map->bytes[first], value, count);
    map->free_count -= count;
    for (uint32_t word = first / WORD_BITS; count > 0 && word * WORD_BITS < end; word++)
        byte_map_clear_bits(map, word, byte_map_bits_between(word, first, end));
}

void byte_map_release(struct byte_map *map, uint32_t first, uint32_t count)
{
    ASSERT(is_inside(map, first, count));
    ASSERT(count == 0 || (!is_free(map, first) && !is_free(map, first + count - 1)));
    if (count == 1) {
        byte_map_release_one(map, first);
        return;
    }
    uint32_t end = first + count;
    memset(&map->bytes[first], BYTE_MAP_FREE, count);
    map->free_count += count;
    for (uint32_t word = first / WORD_BITS; count > 0 && word * WORD_BITS < end; word++)
        byte_map_set_bits(map, word, byte_map_bits_between(word, first, end));
}

uint32_t byte_map_next_free(const struct byte_map *map, uint32_t from)
{
    if (from >= map->count)
        return map->count;

    for (uint32_t level = 0; level <= map->top; level++) {
        uint32_t word = from / WORD_BITS;
        uint32_t bits = map->levels[level][word] & byte_map_bits_from(from);
        if (bits != 0) {
            uint32_t position = word * WORD_BITS + lowest_bit(bits);
            return level == 0 ? position : byte_map_descend(map, level - 1, position);
        }
        from = word + 1;
    }
    return map->count;
}

static uint32_t load_word(const uint8_t *bytes)
{
    uint32_t word;
    __builtin_memcpy(&word, bytes, sizeof(word));
    return word;
}

uint32_t byte_map_skip(const struct byte_map *map, uint32_t from, uint32_t end, uint8_t value)
{
    ASSERT(end <= map->count);
    uint32_t pattern = value * ONE_IN_ALL_BYTES;
    while (from + sizeof(pattern) <= end && load_word(&map->bytes[from]) == pattern)
        from += sizeof(pattern);
    while (from < end && map->bytes[from] == value)
        from++;
    return from;
}

bool byte_map_is_free(const struct byte_map *map, uint32_t first, size_t count)
{
    if (first > map->count || count > map->count - first)
        return false;
    uint32_t end = first + (uint32_t)count;
    return byte_map_skip(map, first, end, BYTE_MAP_FREE) == end;
}

// Returns what a word of `level` should hold, given the `width` bytes or words of the level below.
static uint32_t expected_word(const struct byte_map *map, uint32_t level, uint32_t word,
                              uint32_t width)
{
    uint32_t bits = 0;
    for (uint32_t i = word * WORD_BITS; i < width && i / WORD_BITS == word; i++) {
        if (level == 0 ? map->bytes[i] == BYTE_MAP_FREE : map->levels[level - 1][i] != 0)
            bits |= byte_map_bit(i);
    }
    return bits;
}

static bool index_is_exact(const struct byte_map *map)
{
    uint32_t width = map->count;
    for (uint32_t level = 0; level <= map->top; level++, width = words_for(width)) {
        for (uint32_t word = 0; word < words_for(width); word++) {
            if (map->levels[level][word] != expected_word(map, level, word, width))
                return false;
        }
    }
    return true;
}

bool byte_map_check(const struct byte_map *map)
{
    uint32_t free_count = 0;
    for (uint32_t entry = 0; entry < map->count; entry++)
        free_count += map->bytes[entry] == BYTE_MAP_FREE;
    return free_count == map->free_count && index_is_exact(map);
}
