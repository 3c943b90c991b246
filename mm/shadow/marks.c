// Poisons and unpoisons memory, and finds poisoned bytes, by writing and reading KASAN's shadow.
#include "lib/assert.h"
#include "lib/bits.h"
#include "lib/string.h"
#include "mm/shadow/layout.h"

// The bytes that one word of shadow describes.
#define STRIDE (sizeof(uint32_t) * SHADOW_GRANULE)

#define FEW_BYTES 8

// Most blocks have only a few shadow bytes, for which a loop is cheaper than a call of memset.
static inline void fill(uint8_t *first, uint8_t value, size_t count)
{
    if (count > FEW_BYTES) {
        memset(first, value, count);
        return;
    }
    for (volatile uint8_t *byte = first; byte != first + count; byte++)
        *byte = value;
}

void shadow_poison(uintptr_t address, size_t size, enum shadow_reason reason)
{
    ASSERT(reason >= SHADOW_GRANULE); // a smaller value would read as a count of bytes
    if (size == 0)
        return;
    uint8_t *first = shadow_of(address);
    fill(first, (uint8_t)reason, (size_t)(shadow_of(address + size - 1) - first) + 1);
}

void shadow_unpoison(uintptr_t address, size_t size)
{
    if (size == 0)
        return;
    uintptr_t end = address + size;
    uint8_t *first = shadow_of(address);
    fill(first, SHADOW_UNPOISONED, (size_t)(shadow_of(end) - first));
    if (end % SHADOW_GRANULE != 0)
        *shadow_of(end) = end % SHADOW_GRANULE;
}

static bool has_shadow(uintptr_t address)
{
    return *shadow_group_of(address) & shadow_bit_of(address);
}

static size_t rest_of_page(uintptr_t address)
{
    return PAGE_SIZE - address % PAGE_SIZE;
}

bool shadow_covers(uintptr_t address, size_t size)
{
    // The last page of the address space has no shadow, so the loop ends before an address wraps.
    for (size_t done = 0; done < size; done += rest_of_page(address + done)) {
        if (!has_shadow(address + done))
            return false;
    }
    return true;
}

// Returns the first poisoned byte from `start` on, or at least `end` if none lies before `end`.
static uintptr_t first_poisoned(uintptr_t start, uintptr_t end)
{
    const uint8_t *mark = shadow_of(start);
    uintptr_t granule = align_down(start, SHADOW_GRANULE);
    for (; granule + STRIDE <= end && *(const uint32_t *)mark == 0; granule += STRIDE)
        mark += sizeof(uint32_t);
    for (; granule < end; granule += SHADOW_GRANULE, mark++) {
        if (*mark != SHADOW_UNPOISONED)
            return max_size(start, granule + (*mark < SHADOW_GRANULE ? *mark : 0));
    }
    return end;
}

size_t shadow_unpoisoned_length(uintptr_t address, size_t size)
{
    for (size_t done = 0; done < size && has_shadow(address + done);) {
        uintptr_t start = address + done;
        done += min_size(size - done, rest_of_page(start));
        uintptr_t poisoned = first_poisoned(start, address + done);
        if (poisoned < address + done)
            return poisoned - address;
    }
    return size;
}

static uint8_t mark_of(uintptr_t address)
{
    return has_shadow(address) ? *shadow_of(address) : SHADOW_UNPOISONED;
}

enum shadow_reason shadow_reason_at(uintptr_t address)
{
    uint8_t mark = mark_of(address);
    if (mark == SHADOW_UNPOISONED || mark >= SHADOW_GRANULE)
        return mark;
    if (address % SHADOW_GRANULE < mark)
        return SHADOW_UNPOISONED;
    uint8_t next = mark_of(address + SHADOW_GRANULE);
    return next >= SHADOW_GRANULE ? next : SHADOW_USER;
}
