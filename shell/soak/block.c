// Makes, verifies, resizes and frees the blocks of the mixed load.
#include "shell/soak/block.h"

#include <cairn/kernel.h>
#include <cairn/pool.h>
#include <cairn/task.h>

#include "lib/assert.h"
#include "mm/vm/vm.h"

#define PATTERN_STRIDE 0x9E3779B9U // odd, so that no two words of a block are alike
#define ALIGNMENT      512

static const struct kind {
    const char *name;
    uint32_t flags;
    size_t alignment; // what every block must have
} kinds[SOAK_KINDS] = {
    [SOAK_PLAIN] = {"kmalloc", 0, 8},
    [SOAK_CLEAR] = {"kcalloc", MALLOC_FLAGS_CLEAR, 8},
    [SOAK_NAMED] = {"named", MALLOC_FLAGS_CLEAR, 8},
    [SOAK_ALIGNED] = {"aligned", MALLOC_FLAGS_ALIGNED, ALIGNMENT},
    [SOAK_PHYSICAL] = {"PHYSICAL", MALLOC_FLAGS_PHYSICAL, 8},
    [SOAK_LOW] = {"LOW16MEG", MALLOC_FLAGS_LOW16MEG | MALLOC_FLAGS_CLEAR, 8},
    [SOAK_NEW] = {"new", 0, 8},
    [SOAK_PAGES] = {"mmap", MALLOC_FLAGS_CLEAR, PAGE_SIZE},
    [SOAK_POOL] = {"splitchunk", 0, POOL_GRAIN},
    [SOAK_PRIVATE] = {"task_malloc", 0, 8},
    [SOAK_OWN_POOL] = {"getmem", 0, POOL_GRAIN},
};

const char *soak_kind_name(enum soak_kind kind)
{
    ASSERT(kind < SOAK_KINDS);
    return kinds[kind].name;
}

static void fill(const struct soak_block *block)
{
    uint32_t *words = (uint32_t *)(void *)block->bytes;
    uint32_t value = block->pattern;
    for (size_t left = block->size / sizeof(value); left > 0; left--, value += PATTERN_STRIDE)
        *words++ = value;
    memcpy(words, &value, block->size % sizeof(value));
}

static bool holds_pattern(const struct soak_block *block, size_t size)
{
    const uint32_t *words = (const uint32_t *)(const void *)block->bytes;
    uint32_t value = block->pattern;
    for (size_t left = size / sizeof(value); left > 0; left--, value += PATTERN_STRIDE) {
        if (*words++ != value)
            return false;
    }
    return memcmp(words, &value, size % sizeof(value)) == 0;
}

static bool holds_zeros(const struct soak_block *block)
{
    return block->bytes[0] == 0 && memcmp(block->bytes, block->bytes + 1, block->size - 1) == 0;
}

static const char *check_place(const struct soak_block *block)
{
    const struct kind *kind = &kinds[block->kind];
    const uint8_t *last = block->bytes + block->size - 1;
    if ((uintptr_t)block->bytes % kind->alignment != 0)
        return "is misaligned";
    if ((kind->flags & MALLOC_FLAGS_PHYSICAL) && virt_to_phys(last) != (uintptr_t)last)
        return "is not at its physical address";
    if ((kind->flags & MALLOC_FLAGS_LOW16MEG) && virt_to_phys(last) >= PHYS_16MIB)
        return "lies too high";
    return NULL;
}

// Takes a pool chunk that the kernel owns, so that it outlives the calling task. Returns null if
// another CPU takes the chunk between the two calls.
static void *take_lasting_chunk(size_t size)
{
    struct chunk *chunk;
    void *bytes = NULL;
    if (findfreechunk(size, &chunk) == POOL_OK)
        splitchunk(chunk, size, POOL_OWNER_KERNEL, &bytes);
    return bytes;
}

static void *allocate(enum soak_kind kind, size_t size)
{
    void *bytes = NULL;
    switch (kind) {
    case SOAK_PLAIN:
        return kmalloc(size);
    case SOAK_CLEAR:
        return kcalloc(1, size);
    case SOAK_NAMED:
        return kmalloc_ex(size, 0, kinds[kind].flags, "soak");
    case SOAK_ALIGNED:
        return kmalloc_ex(size, ALIGNMENT, kinds[kind].flags, NULL);
    case SOAK_NEW:
        return soak_new(size);
    case SOAK_PAGES:
        return mmap(bytes_to_pages(size), kinds[kind].flags);
    case SOAK_POOL:
        return take_lasting_chunk(size);
    case SOAK_PRIVATE:
        return task_malloc(size);
    case SOAK_OWN_POOL:
        return getmem(size, &bytes) == POOL_OK ? bytes : NULL;
    default:
        return kmalloc_ex(size, 0, kinds[kind].flags, NULL);
    }
}

const char *soak_block_make(struct soak_block *block, enum soak_kind kind, size_t size,
                            uint32_t pattern)
{
    ASSERT(kind < SOAK_KINDS && size != 0);
    *block = (struct soak_block){allocate(kind, size), size, pattern, kind};
    if (!block->bytes)
        return NULL;
    bool uncleared = (kinds[kind].flags & MALLOC_FLAGS_CLEAR) && !holds_zeros(block);
    fill(block);
    return uncleared ? "was not cleared" : check_place(block);
}

static void *reallocate(const struct soak_block *block, size_t size)
{
    switch (block->kind) {
    case SOAK_NEW:
    case SOAK_POOL:
    case SOAK_OWN_POOL:
        return NULL;
    case SOAK_PAGES:
        return mmap_resize(block->bytes, bytes_to_pages(block->size), bytes_to_pages(size), 0)
                   ? block->bytes
                   : NULL;
    case SOAK_PRIVATE:
        return task_realloc(block->bytes, size);
    default:
        return krealloc(block->bytes, size);
    }
}

const char *soak_block_resize(struct soak_block *block, size_t size)
{
    ASSERT(block->bytes != NULL && size != 0);
    if (!holds_pattern(block, block->size))
        return "was overwritten";
    uint8_t *resized = reallocate(block, size);
    if (!resized)
        return NULL;
    block->bytes = resized;
    bool kept = holds_pattern(block, min_size(size, block->size));
    block->size = size;
    fill(block);
    return kept ? check_place(block) : "lost its contents when it was resized";
}

static bool release(const struct soak_block *block)
{
    switch (block->kind) {
    case SOAK_POOL:
    case SOAK_OWN_POOL:
        return freemem(block->bytes) == POOL_OK;
    case SOAK_NEW:
        soak_delete(block->bytes);
        return true;
    case SOAK_PAGES:
        mmap_free(block->bytes, bytes_to_pages(block->size));
        return true;
    case SOAK_PRIVATE:
        task_free(block->bytes);
        return true;
    default:
        kfree(block->bytes);
        return true;
    }
}

const char *soak_block_free(struct soak_block *block)
{
    ASSERT(block->bytes != NULL);
    bool intact = holds_pattern(block, block->size);
    bool released = release(block);
    block->bytes = NULL;
    if (!intact)
        return "was overwritten";
    return released ? NULL : "was refused by freemem";
}
