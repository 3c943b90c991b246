// Pre-zeroing: finds the next free page to clear, and tells whether the next ones are cleared.
#include "mm/phys/cleared.h"

#include "lib/assert.h"
#include "lib/string.h"

// Looking at this many pages takes about as long as clearing a page.
#define MOST_VISITS 16

void cleared_init(struct cleared *cleared, void *storage, uint32_t count, uint32_t quota)
{
    ASSERT((uintptr_t)storage % sizeof(uint32_t) == 0);
    *cleared = (struct cleared){
        .marks = memset(storage, 0, CLEARED_SIZE(count)),
        .quota = quota,
        .free_count = CLEARED_NONE,
    };
}

void cleared_begin_pass(struct cleared *cleared, const struct byte_map *map)
{
    if (cleared->free_count == map->free_count)
        return;
    cleared->free_count = map->free_count;
    cleared->next = 0;
    cleared->left = cleared->quota;
}

uint32_t cleared_advance(struct cleared *cleared, const struct byte_map *map)
{
    for (unsigned visits = 0; visits < MOST_VISITS && cleared->left > 0; visits++) {
        uint32_t page = byte_map_next_free(map, cleared->next);
        if (page == map->count) {
            cleared->left = 0;
            break;
        }
        cleared->next = page + 1;
        cleared->left--;
        if (!cleared_has_mark(cleared, page)) {
            cleared->marks[page / BYTE_MAP_WORD_BITS] |= byte_map_bit(page);
            return page;
        }
    }
    return CLEARED_NONE;
}

static bool all_have_marks(const struct cleared *cleared, uint32_t first, uint32_t end)
{
    for (uint32_t word = first / BYTE_MAP_WORD_BITS; word * BYTE_MAP_WORD_BITS < end; word++) {
        if (~cleared->marks[word] & byte_map_bits_between(word, first, end))
            return false;
    }
    return true;
}

bool cleared_come_first(const struct cleared *cleared, const struct byte_map *map, uint32_t count)
{
    if (count > map->free_count || count > cleared->quota)
        return false;
    for (uint32_t end = 0; count > 0;) {
        uint32_t first = byte_map_next_free(map, end);
        ASSERT(first < map->count);
        end = byte_map_skip(map, first, first + count, BYTE_MAP_FREE);
        if (!all_have_marks(cleared, first, end))
            return false;
        count -= end - first;
    }
    return true;
}
