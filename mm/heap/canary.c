// Writes and verifies canaries and poison.
#include "mm/heap/canary.h"

// Neither is zero, ASCII or the start of UTF-8 text, which stray writes tend to be.
#define CANARY 0xBB
#define POISON 0x9D

static unsigned char *header_padding(const struct pebble *pebble)
{
    return (unsigned char *)(&pebble->next + 1);
}

static size_t *size_word(const struct pebble *pebble)
{
    return (size_t *)pebble_end(pebble) - 1;
}

// Encodes or decodes the stored size. XOR with the address makes an overwritten word unlikely to
// decode to a plausible size.
static size_t encode_size(const struct pebble *pebble, size_t size)
{
    return size ^ ~(uintptr_t)pebble;
}

static bool has_size_word(const struct pebble *pebble)
{
    // A pebble may be larger than its request by what was too little to split off, or by a page.
    size_t spare = pebble->size - CANARY_BYTES - encode_size(pebble, *size_word(pebble));

    return spare <= min_size(pebble->size - CANARY_BYTES, CAIRN_PAGE_SIZE + PEBBLE_UNIT);
}

static void fill_up_to(unsigned char *from, const void *to, unsigned char byte)
{
    __builtin_memset(from, byte, (size_t)((const unsigned char *)to - from));
}

static const void *first_other(const unsigned char *from, const void *to, unsigned char byte)
{
    for (; from != to; from++) {
        if (*from != byte)
            return from;
    }
    return NULL;
}

HEAP_SLOW_PATH void canary_write(struct pebble *pebble, size_t size)
{
    ASSERT(size <= pebble->size - CANARY_BYTES);

    unsigned char *block = pebble_payload(pebble);

    pebble->local_flags |= PEBBLE_CANARY;
    fill_up_to(header_padding(pebble), block, CANARY);
    fill_up_to(block + size, size_word(pebble), CANARY);
    *size_word(pebble) = encode_size(pebble, size);
}

size_t canary_size(const struct pebble *pebble)
{
    return has_size_word(pebble) ? encode_size(pebble, *size_word(pebble))
                                 : pebble->size - CANARY_BYTES;
}

void canary_poison(struct pebble *pebble)
{
    size_t size = canary_size(pebble);

    canary_write(pebble, size);
    __builtin_memset(pebble_payload(pebble), POISON, size);
    pebble->local_flags |= PEBBLE_POISONED;
}

const void *canary_find_damage(const struct pebble *pebble)
{
    const unsigned char *block = pebble_payload(pebble);
    const unsigned char *end = block + canary_size(pebble);
    const void *damage = first_other(header_padding(pebble), block, CANARY);

    if (!damage && (pebble->local_flags & PEBBLE_POISONED))
        damage = first_other(block, end, POISON);
    if (!damage)
        damage = first_other(end, size_word(pebble), CANARY);
    return damage || has_size_word(pebble) ? damage : size_word(pebble);
}
