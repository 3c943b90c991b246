// Marks blocks from a work list that is linked through the marks. There are three passes: one from
// the roots, then two over the unreached blocks, to tell direct leaks from indirect ones.
#include "mm/track/reach.h"

#include "lib/assert.h"
#include "lib/bits.h"

#define WORD sizeof(uintptr_t)

typedef uintptr_t loose_word __attribute__((aligned(1), may_alias));

static void push(uintptr_t *list, const struct reach_block *block)
{
    ASSERT(block->start != 0);
    block->mark->next = *list;
    *list = block->start;
}

static bool pop(const struct reach *reach, uintptr_t *list, struct reach_block *block)
{
    if (*list == 0 || !reach->space->above(*list - 1, block))
        return false;
    ASSERT(block->start == *list);
    *list = block->mark->next;
    return true;
}

static void follow(struct reach *reach, uintptr_t pointer, bool unaligned)
{
    struct reach_block block;
    if (pointer < reach->lowest || pointer > reach->highest ||
        (unaligned && reach->space->is_doubtful(pointer)))
        return;
    if (!reach->space->holding(pointer, &block) || (unaligned && pointer != block.start))
        return;
    if (block.mark->state == reach->from) {
        block.mark->state = (uint8_t)reach->to;
        push(&reach->pending, &block);
    } else if (block.mark->state == REACH_CANDIDATE && reach->to == REACH_LOST_INDIRECTLY) {
        block.mark->state = REACH_LOST_INDIRECTLY; // scanned later, from the candidate list
    }
}

// Large blocks are mostly runs of one word, in which there is nothing new to find.
static uintptr_t skip_repeats(uintptr_t address, uintptr_t end)
{
    const uintptr_t *word = (const uintptr_t *)address;
    while (end - (uintptr_t)word >= 3 * WORD && word[0] == word[1] && word[1] == word[2])
        word++;
    return (uintptr_t)word;
}

static void scan_unpoisoned(struct reach *reach, uintptr_t start, uintptr_t end)
{
    while (start < end) {
        uintptr_t unpoisoned_end = start + reach->space->unpoisoned_length(start, end - start);
        ASSERT(unpoisoned_end <= end);
        for (; unpoisoned_end - start >= WORD; start++) {
            bool aligned = start % WORD == 0;
            if (aligned)
                start = skip_repeats(start, unpoisoned_end);
            follow(reach, *(const loose_word *)start, !aligned);
        }
        start = align_down(unpoisoned_end, WORD) + WORD;
    }
}

// Scans a range, but skips the blocks nested in it: those that start above `after`.
static void scan_around_blocks(struct reach *reach, uintptr_t start, uintptr_t end, uintptr_t after)
{
    struct reach_block inner;
    while (start < end && reach->space->above(after, &inner) && inner.start < end) {
        scan_unpoisoned(reach, start, inner.start);
        start = inner.start + inner.size;
        after = inner.size == 0 ? start : start - 1;
    }
    scan_unpoisoned(reach, start, end);
}

static void scan_block(struct reach *reach, const struct reach_block *block)
{
    scan_around_blocks(reach, block->start, block->start + block->size, block->start);
}

static void scan_pending(struct reach *reach)
{
    struct reach_block block;
    while (pop(reach, &reach->pending, &block))
        scan_block(reach, &block);
}

// True between `reach_begin` and `reach_end`.
static bool is_marking_roots(const struct reach *reach)
{
    return reach->from == REACH_UNSEEN && reach->to == REACH_KEPT;
}

void reach_begin(struct reach *reach, const struct reach_space *space)
{
    *reach = (struct reach){
        .space = space, .lowest = UINTPTR_MAX, .from = REACH_UNSEEN, .to = REACH_KEPT};
    for (struct reach_block block = {0}; space->above(block.start, &block);) {
        block.mark->state = REACH_UNSEEN;
        reach->lowest = min_size(reach->lowest, block.start);
        reach->highest = max_size(reach->highest, block.start + block.size);
    }
}

void reach_from_range(struct reach *reach, uintptr_t start, size_t size)
{
    ASSERT(is_marking_roots(reach));
    scan_around_blocks(reach, start, start + size, start - 1);
    scan_pending(reach);
}

void reach_from_pointer(struct reach *reach, uintptr_t pointer)
{
    ASSERT(is_marking_roots(reach));
    follow(reach, pointer, false);
    scan_pending(reach);
}

void reach_keep_unscanned(const struct reach *reach, uintptr_t pointer)
{
    ASSERT(is_marking_roots(reach));
    struct reach_block block;
    if (reach->space->holding(pointer, &block))
        block.mark->state = REACH_KEPT;
}

// Returns the candidates for direct leaks: a list of blocks from which every lost block is
// reachable. No candidate is reachable from one later in the list.
static uintptr_t find_candidates(struct reach *reach)
{
    uintptr_t candidates = 0;
    reach->to = REACH_SEEN;
    for (struct reach_block block = {0}; reach->space->above(block.start, &block);) {
        if (block.mark->state != REACH_UNSEEN)
            continue;
        block.mark->state = REACH_CANDIDATE;
        push(&candidates, &block);
        scan_block(reach, &block);
        scan_pending(reach);
    }
    return candidates;
}

void reach_end(struct reach *reach)
{
    ASSERT(is_marking_roots(reach));
    ASSERT(reach->pending == 0);
    uintptr_t candidates = find_candidates(reach);
    reach->from = REACH_SEEN;
    reach->to = REACH_LOST_INDIRECTLY;
    for (struct reach_block block; pop(reach, &candidates, &block);) {
        if (block.mark->state == REACH_CANDIDATE)
            block.mark->state = REACH_LOST;
        scan_block(reach, &block);
        scan_pending(reach);
    }
}
