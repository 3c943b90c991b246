// The table behind `top`. It is set-associative: a key's hash picks a set of entries, and each set
// is a Space-Saving summary of its own.
#include "shell/pictures/tally.h"

#include "lib/assert.h"
#include "lib/bits.h"

#define GOLDEN_RATIO 0x9E3779B1U // of 2^32
#define HALF_WORD    16

static uint32_t hash_of(const union tally_key *key)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < ARRAY_SIZE(key->words); i++) {
        hash = (hash ^ key->words[i]) * GOLDEN_RATIO;
        hash ^= hash >> HALF_WORD;
    }
    return hash;
}

// Returns null if the set does not have the key.
static struct tally_entry *find(struct tally_entry *set, const union tally_key *key, uint32_t hash)
{
    for (struct tally_entry *entry = set; entry < set + TALLY_WAYS && entry->taken; entry++) {
        if (entry->hash == hash && __builtin_memcmp(entry->key.name, key->name, sizeof(*key)) == 0)
            return entry;
    }
    return NULL;
}

// Returns the first entry that is not taken, or else the lightest.
static struct tally_entry *find_room(struct tally_entry *set)
{
    struct tally_entry *lightest = set;
    for (struct tally_entry *entry = set; entry < set + TALLY_WAYS; entry++) {
        if (!entry->taken)
            return entry;
        if (entry->bytes < lightest->bytes)
            lightest = entry;
    }
    return lightest;
}

void tally_add(struct tally *tally, const union tally_key *key, size_t bytes, size_t blocks)
{
    tally->bytes += bytes;
    tally->blocks += blocks;

    uint32_t hash = hash_of(key);
    struct tally_entry *set = &tally->entries[hash % TALLY_SETS * TALLY_WAYS];
    struct tally_entry *entry = find(set, key, hash);
    if (!entry) {
        if (tally->recounting)
            return;
        entry = find_room(set);
        tally->overflowed |= entry->taken;
        tally->most_missed = max_size(tally->most_missed, entry->bytes);
        entry->key = *key;
        entry->hash = hash;
        entry->taken = true;
    }
    entry->bytes += bytes;
    entry->blocks += blocks;
}

bool tally_start_recount(struct tally *tally)
{
    if (!tally->overflowed)
        return false;
    tally->recounting = true;
    tally->bytes = tally->blocks = 0;
    for (size_t i = 0; i < ARRAY_SIZE(tally->entries); i++)
        tally->entries[i].bytes = tally->entries[i].blocks = 0;
    return true;
}

bool tally_take_heaviest(struct tally *tally, struct tally_entry *entry)
{
    ASSERT(!tally->overflowed || tally->recounting); // the sums are exact
    struct tally_entry *heaviest = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(tally->entries); i++) {
        struct tally_entry *candidate = &tally->entries[i];
        if (candidate->blocks != 0 && (!heaviest || candidate->bytes > heaviest->bytes))
            heaviest = candidate;
    }
    if (!heaviest)
        return false;
    *entry = *heaviest;
    heaviest->blocks = 0;
    return true;
}
