// Resizes a block: in place where that is possible, and by moving it where not.
#include "mm/heap/alloc.h"
#include "mm/heap/block.h"
#include "mm/heap/inspect.h"
#include "mm/heap/report.h"

// Returns the size to map for. A block that grows in small steps gets a third more, so that the
// copying stays linear in its final size.
static size_t wanted_size(size_t old_size, size_t size)
{
    return size - old_size < old_size / 16 ? min_size(old_size + old_size / 3, BLOCK_MAX_SIZE)
                                           : size;
}

static bool resize_in_place(struct cairn_heap *heap, const struct block *block,
                            const struct cairn_block *old, size_t size)
{
    struct pebble *pebble = block->pebble;

    if (heap->quarantine)
        return false; // always move, so that a write through the old pointer is caught
    if (!pebble)
        return block_suits(old->size, size);
    if (size > BLOCK_MAX_SIZE ||
        !growth_resize(heap, pebble, pebble_size_for(size), wanted_size(old->size, size)))
        return false;
    // Space freed in a private bucket serves no other block, so a block that shrinks a lot moves.
    return !pebble->parent->is_private || size >= pebble->parent->bytes / 4;
}

// Returns true if the block now has `size` bytes, and should stay where it is. `*old` describes it
// as it was, and has no address if it is not a live block, which has then been reported.
static bool try_in_place(struct cairn_heap *heap, void *address, size_t size,
                         struct cairn_block *old)
{
    struct block block;

    old->address = NULL;
    heap_lock(heap);
    if (!block_locate(heap, address, &block) || (block.pebble && !block_is_sound(block.pebble))) {
        report_bad_block(heap, address);
        heap_unlock(heap);
        return false;
    }
    inspect_describe(heap, address, &block, old);
    bool stays = resize_in_place(heap, &block, old, size);
    size_t usable = block_size(heap, &block);
    heap_unlock(heap);

    // In a CLEAR block, every byte past those that its owner has asked for is zero.
    size_t kept = min_size(size, old->size);
    if ((old->flags & MALLOC_FLAGS_CLEAR) && size <= usable)
        __builtin_memset((char *)address + kept, 0, usable - kept);
    return stays;
}

static void *move(struct cairn_heap *heap, const struct cairn_block *old, size_t size)
{
    struct request request = {size, 0, old->alignment, old->flags, *old->name ? old->name : NULL};

    if (size > max_size(old->size, BLOCK_GROWING_SIZE))
        request.wanted = size < GROWTH_DEDICATED_BYTES ? size : wanted_size(old->size, size);
    void *moved = alloc_request(heap, &request);
    if (moved) {
        __builtin_memcpy(moved, old->address, min_size(size, old->size));
        cairn_free(heap, old->address);
    }
    return moved;
}

void *cairn_realloc(struct cairn_heap *heap, void *block, size_t size)
{
    struct cairn_block old;

    if (!block)
        return cairn_alloc(heap, size);
    if (size == 0) {
        cairn_free(heap, block);
        return NULL;
    }
    if (try_in_place(heap, block, size, &old))
        return block;
    if (!old.address)
        return NULL;
    void *moved = move(heap, &old, size);
    if (moved)
        return moved;
    // The failed move released the retained blocks, which may have freed space after this one. In a
    // private bucket the block may be resized although `try_in_place` says it should move.
    return try_in_place(heap, block, size, &old) || size <= old.size ? block : NULL;
}
