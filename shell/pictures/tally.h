// Adds bytes up by key in a table of fixed size, however many keys there are.
//
// While the keys fit, one pass gives every sum. When they do not, a new key evicts the key with
// the smallest sum and inherits that sum (Metwally's Space-Saving), so a key with a large sum is
// sure to stay. A second pass gives the exact sums of the keys that stayed.
#ifndef SHELL_PICTURES_TALLY_H
#define SHELL_PICTURES_TALLY_H

#include <cairn/cairn.h>

#define TALLY_SETS 32
#define TALLY_WAYS 16

// Keys are compared as bytes, so unused bytes must be zero.
union tally_key {
    uint32_t words[CAIRN_NAME_SIZE / sizeof(uint32_t)];
    char name[CAIRN_NAME_SIZE];
    struct {
        const char *function;
        const char *file;
        uint32_t line;
    } caller;
};

struct tally_entry {
    union tally_key key;
    uint32_t hash;
    bool taken;
    size_t bytes;
    size_t blocks;
};

// All zeros is an empty tally.
struct tally {
    struct tally_entry entries[TALLY_SETS * TALLY_WAYS];
    size_t bytes; // of every key, in the table or not
    size_t blocks;
    bool overflowed;
    bool recounting;
    size_t most_missed; // no key that is not in the table has more bytes
};

void tally_add(struct tally *tally, const union tally_key *key, size_t bytes, size_t blocks);

// Returns false if the sums are exact. If not, it clears them, and all must be added once more.
bool tally_start_recount(struct tally *tally);

// Removes the entry with the most bytes. Returns false if none is left.
bool tally_take_heaviest(struct tally *tally, struct tally_entry *entry);

#endif
