// Bad pointers, and damage that the check must find.
#include <string.h>

#include "tests/host/heap/fixture.h"

// Frees and resizes `address`, and expects two reports of `kind` and no change.
static void expect_refused(void *address, const char *kind)
{
    struct cairn_stats before = heap_stats();

    reports = 0;
    cairn_free(heap, address);
    EXPECT_EQ(reports, 1);
    EXPECT_TEXT(last_report.kind, kind);
    EXPECT(!cairn_realloc(heap, address, 100));
    EXPECT_EQ(reports, 2);
    EXPECT_PTR(last_report.address, address);

    struct cairn_stats after = heap_stats();
    before.faults += 2;
    EXPECT(memcmp(&before, &after, sizeof before) == 0);
    EXPECT(cairn_heap_check(heap));
}

TEST(a_foreign_pointer_is_an_invalid_free)
{
    _Alignas(64) char local[64];

    START();
    expect_refused(local, "invalid-free");
    expect_refused((void *)64, "invalid-free");
    expect_refused((void *)UINTPTR_MAX, "invalid-free");
    expect_refused(heap, "invalid-free");
    expect_refused(heap->first, "invalid-free");
}

TEST(an_interior_pointer_is_an_invalid_free)
{
    START();
    for (size_t size = 32; size < MIB; size *= 8) {
        char *block = cairn_alloc(heap, size);
        for (size_t offset = 1; offset < size; offset *= 2) {
            expect_refused(block + offset, "invalid-free");
            EXPECT_PTR(last_report.block.address, block);
        }
    }
}

TEST(a_pointer_into_the_header_of_a_span_or_a_slab_is_an_invalid_free)
{
    START();
    char *firsts[] = {cairn_alloc(heap, 16), NULL};
    firsts[1] = first_slot(16);
    for (size_t i = 0; i < ARRAY_SIZE(firsts); i++) {
        for (char *at = (char *)pebble_of(map_owner(&heap->map, firsts[i])); at < firsts[i];
             at += 16)
            expect_refused(at, "invalid-free");
    }
}

TEST(a_copied_header_does_not_make_a_block)
{
    START();
    char *block = cairn_alloc(heap, 20000);
    memcpy(block + 1024 - HEADER, block - HEADER, HEADER);
    expect_refused(block + 1024, "invalid-free");
}

TEST(a_second_free_is_a_double_free_wherever_the_block_went)
{
    START();
    for (size_t size = 16; size < 8 * MIB; size *= 4) {
        void *first = cairn_alloc(heap, size);
        void *second = cairn_alloc(heap, size);
        cairn_free(heap, first);
        expect_refused(first, "double-free");
        cairn_free(heap, second);
        expect_refused(second, "double-free");
    }
}

TEST(an_overflow_is_reported_with_the_damaged_block_and_its_neighbour)
{
    START();
    char *culprit = cairn_alloc_ex(heap, 64, 0, 0, "culprit");
    char *victim = cairn_alloc_ex(heap, 64, 0, 0, "victim");
    culprit[64] = 0;

    EXPECT(!cairn_heap_check(heap));
    EXPECT_TEXT(last_report.kind, "heap-corruption");
    EXPECT_TEXT(last_report.block.name, "victim");
    EXPECT_TEXT(last_report.neighbour.name, "culprit");

    cairn_free(heap, culprit);
    cairn_free(heap, victim);
    EXPECT_EQ(reports, 3);
    EXPECT_TEXT(last_report.kind, "heap-corruption");
    culprit[64] = 'K';
    EXPECT_EQ(heap_stats().used_blocks, 2);
}

TEST(a_header_that_an_overflow_has_zeroed_is_not_taken_for_a_free_pebble)
{
    heap_from_layout("[64 used][64 used][64 used][64 used]");
    void *after_victim = block_at(2);
    memset((char *)block_at(0) + 64, 0, 8);
    cairn_free(heap, after_victim);
    EXPECT_TEXT(last_report.kind, "heap-corruption");
    EXPECT_EQ(cairn_usable_size(heap, after_victim), 64);
}

TEST(a_request_that_meets_a_damaged_free_pebble_reports_it_and_fails)
{
    START();
    char *culprit = cairn_alloc_ex(heap, 64, 0, 0, "culprit");
    memset(culprit + 64, 0, 16);
    EXPECT(!cairn_alloc(heap, 16));
    EXPECT_EQ(reports, 1);
    EXPECT_TEXT(last_report.neighbour.name, "culprit");
}

TEST(a_second_free_is_known_for_one_after_its_pages_have_gone_back)
{
    START(.mmap_resize = pages_mmap_resize);
    pages.gap = 64;
    void *spare = cairn_alloc(heap, 100000);
    void *tail = cairn_alloc(heap, 100000);
    void *lone = cairn_alloc(heap, 200000);
    cairn_free(heap, tail);
    cairn_heap_trim(heap);
    cairn_free(heap, spare);
    cairn_free(heap, lone);
    expect_refused(lone, "double-free");
    expect_refused(tail, "double-free");
}

static bool mapped_again;
static size_t questions;
static const void *asked_about;

static bool is_mapped(const void *address, void *context)
{
    EXPECT_PTR(context, heap->source.config.context);
    asked_about = address;
    questions++;
    return mapped_again;
}

// Returns a freed block whose bucket has been unmapped.
static char *unmapped_block(void)
{
    char *block = cairn_alloc(heap, 2 * MIB);

    cairn_free(heap, block);
    EXPECT_EQ(pages.held, start_pages);
    return block;
}

TEST(a_free_into_pages_that_someone_mapped_again_is_an_invalid_free)
{
    START(.is_mapped = is_mapped, .initial_size = MIB);
    char *block = unmapped_block();
    mapped_again = true;
    expect_refused(block, "invalid-free");
    EXPECT_TEXT(last_report.detail, "the pointer is not from this heap");
    EXPECT_PTR(asked_about, block);
}

TEST(a_free_into_pages_that_are_still_unmapped_is_a_double_free)
{
    START(.is_mapped = is_mapped, .initial_size = MIB);
    mapped_again = false;
    expect_refused(unmapped_block(), "double-free");
    EXPECT_TEXT(last_report.detail, "the block is already free");
}

TEST(without_is_mapped_the_report_says_only_that_the_pages_went_back)
{
    START(.initial_size = MIB);
    expect_refused(unmapped_block(), "double-free");
    EXPECT_TEXT(last_report.detail, "the pointer is into pages that the heap has given back");
}

TEST(is_mapped_is_asked_about_no_other_pointer)
{
    START(.is_mapped = is_mapped, .initial_size = MIB);
    mapped_again = true;
    questions = 0;
    expect_refused(unmapped_block() + 1, "invalid-free");
    expect_refused((void *)64, "invalid-free");
    void *small = cairn_alloc(heap, 100);
    cairn_free(heap, small);
    expect_refused(small, "double-free");
    EXPECT_EQ(questions, 0);
}

#define EXPECT_GUARDED(field) expect_guarded(&(field), sizeof(__typeof__(field)))

TEST(the_check_notices_any_flipped_bit_in_a_pebbles_header)
{
    heap_from_layout("[64 used][128 free][64 used]");
    for (size_t index = 0; index < 3; index++) {
        struct pebble *pebble = pebble_of(block_at(index));
        EXPECT_GUARDED(pebble->magic);
        EXPECT_GUARDED(pebble->local_flags);
        EXPECT_GUARDED(pebble->alignment);
        EXPECT_GUARDED(pebble->size);
        EXPECT_GUARDED(pebble->parent);
        EXPECT_GUARDED(pebble->prev);
        EXPECT_GUARDED(pebble->next);
    }
    struct size_node *node = &pebble_of(block_at(1))->node;
    EXPECT_GUARDED(node->key);
    EXPECT_GUARDED(node->link);
    EXPECT_GUARDED(node->twin);
    EXPECT_GUARDED(node->child);
}

TEST(the_check_notices_any_flipped_bit_in_a_buckets_header)
{
    heap_from_layout("[64 used][128 free][64 used]");
    EXPECT_GUARDED(heap->first->magic);
    EXPECT_GUARDED(heap->first->largest);
    EXPECT_GUARDED(heap->first->prev);
    EXPECT_GUARDED(heap->first->first);
    EXPECT_GUARDED(heap->first->last);
    EXPECT_GUARDED(heap->first->free_pebbles.roots[SIZE_INDEX_LEVELS - 1]);
    heap->first->next = (struct bucket *)(void *)&heap;
    EXPECT(!cairn_heap_check(heap));
    heap->first->next = NULL;
    heap->first->local_flags = 2;
    EXPECT(!cairn_heap_check(heap));
}

TEST(the_check_notices_any_flipped_bit_in_a_slabs_header)
{
    START();
    struct slab *slab = (struct slab *)map_owner(&heap->map, first_slot(16));
    EXPECT_GUARDED(slab->owner);
    EXPECT_GUARDED(slab->reciprocal);
    EXPECT_GUARDED(slab->size);
    EXPECT_GUARDED(slab->prev);
    EXPECT_GUARDED(slab->next);
    EXPECT_GUARDED(slab->countdown);
    EXPECT_GUARDED(slab->first_free);
    EXPECT_GUARDED(slab->links[1]);
}
