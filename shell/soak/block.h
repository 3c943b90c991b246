// The blocks of the mixed load: one of every kind that the kernel offers, filled with a pattern.
#ifndef SHELL_SOAK_BLOCK_H
#define SHELL_SOAK_BLOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum soak_kind {
    SOAK_PLAIN,
    SOAK_CLEAR,
    SOAK_NAMED,
    SOAK_ALIGNED,
    SOAK_PHYSICAL,
    SOAK_LOW,
    SOAK_NEW,
    SOAK_PAGES,
    SOAK_POOL,
    SOAK_SHARED_KINDS, // the kinds below are freed when their task ends, so are never shared
    SOAK_PRIVATE = SOAK_SHARED_KINDS,
    SOAK_OWN_POOL,
    SOAK_KINDS,
};

struct soak_block {
    uint8_t *bytes; // null if there is no block
    size_t size;
    uint32_t pattern;
    enum soak_kind kind;
};

const char *soak_kind_name(enum soak_kind kind);

// These three return null, or what is wrong. Running out of memory is not wrong: it leaves the
// block as it was, and so does resizing a kind that cannot be resized. `size` is not 0.
const char *soak_block_make(struct soak_block *block, enum soak_kind kind, size_t size,
                            uint32_t pattern);
const char *soak_block_resize(struct soak_block *block, size_t size);
const char *soak_block_free(struct soak_block *block);

// `new[]` and `delete[]`, for C.
void *soak_new(size_t size);
void soak_delete(void *bytes);

#ifdef __cplusplus
}
#endif

#endif
