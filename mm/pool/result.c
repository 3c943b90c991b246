// The message for each result of a pool call.
#include <cairn/pool.h>

#include "lib/bits.h"

const char *pool_result_text(enum pool_result result)
{
    static const char *const texts[] = {
        [POOL_OK] = "success",
        [POOL_MALFORMED_POOL] = "the pool's region or reserved fields are malformed",
        [POOL_MALFORMED_NAME] = "the pool's name is missing or malformed",
        [POOL_MALFORMED_LIST] = "the chunk list is not one free chunk within the pool",
        [POOL_OVERLAP] = "the region overlaps another pool",
        [POOL_OUT_OF_MEMORY] = "there is no room for another pool",
        [POOL_INVALID_ID] = "no pool has this ID",
        [POOL_IN_USE] = "the pool is in use",
        [POOL_NOT_FOUND] = "no pool has this name",
        [POOL_OWNERS_DIFFER] = "the chunks have different owners",
        [POOL_NOT_ADJACENT] = "the second chunk does not follow the first",
        [POOL_NO_CHUNK] = "no free chunk is large enough",
        [POOL_MALFORMED_CHUNK] = "the chunk is not free",
        [POOL_CHUNK_TOO_SMALL] = "the chunk is too small",
        [POOL_INVALID_OWNER] = "0 is not an owner",
        [POOL_MISALIGNED] = "the pointer is not a multiple of 32",
        [POOL_FOREIGN] = "the pointer is in no pool",
        [POOL_INTERIOR] = "the pointer is into the middle of a chunk",
        [POOL_ALREADY_FREE] = "the block is already free",
        [POOL_DAMAGED] = "a chunk header has been overwritten",
    };
    return (size_t)result < ARRAY_SIZE(texts) ? texts[result] : "unknown result";
}
