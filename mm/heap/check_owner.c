// Checks slabs and spans. The free-list links in a span's runs are not checked: they are verified
// on every use, so any value there is safe.
#include "mm/heap/check_owner.h"

#include "mm/heap/inspect.h"

static bool has_sound_shape(const struct cairn_heap *heap, const struct slab *slab)
{
    if (slab->size_class >= heap->class_count + CLASS_ALIGNED_COUNT || slab->size == 0 ||
        slab->count == 0 || slab->count > SLAB_MAX_SLOTS)
        return false;
    size_t room = pebble_of(slab)->size;
    size_t header = slab->owner.first_slot - (uintptr_t)slab;
    return slab->size == heap_class_shape(heap, slab->size_class).size &&
           slab->reciprocal == UINT32_MAX / slab->size + 1 && header % CLASS_STEP == 0 &&
           header >= offsetof(struct slab, links) + slab->count && header < room &&
           (size_t)slab->count * slab->size <= room - header &&
           (uintptr_t)slab_slot(slab, slab->count - 1U) / MAP_GRANULE !=
               (uintptr_t)slab_slot(slab, slab->count) / MAP_GRANULE;
}

static bool has_sound_free_list(const struct slab *slab)
{
    size_t free_slots = 0;
    size_t listed = 0;

    // A cache changes a slot between live and cached with no lock, but never frees one.
    for (size_t slot = 0; slot < slab->count; slot++)
        free_slots += slab_state(slab, slot) == STATE_FREE;
    for (size_t slot = slab->first_free; slot != SLOT_NONE; slot = HEAP_LOAD(slab->links[slot])) {
        if (slot >= slab->count || ++listed > free_slots)
            return false;
    }
    return listed == free_slots && slab_used(slab) == slab->count - free_slots;
}

// True if `other`, which may be any value, is a slab with the same slot size. The owner map is
// searched as far as a first slot can lie from its header: one granule plus the class's alignment.
static bool is_slab_like(const struct cairn_heap *heap, const struct slab *other,
                         const struct slab *slab)
{
    uintptr_t end = (uintptr_t)other + MAP_GRANULE;
    uintptr_t last = end + heap_class_shape(heap, slab->size_class).alignment;

    for (uintptr_t at = (uintptr_t)other; other && at - (uintptr_t)other <= last - (uintptr_t)other;
         at += MAP_GRANULE) {
        if ((const void *)map_owner(&heap->map, (const void *)at) == other)
            return other->owner.first_slot != OWNER_SPAN && other->size == slab->size;
    }
    return false;
}

static const char *slab_fault(const struct cairn_heap *heap, const struct slab *slab,
                              struct owner_census *census)
{
    if (!has_sound_shape(heap, slab) ||
        (slab->next && !(is_slab_like(heap, slab->next, slab) && slab->next->prev == slab &&
                         is_slab_like(heap, slab->prev, slab))))
        return "a slab's header is overwritten";
    if (!has_sound_free_list(slab))
        return "a slab's list of free slots is broken";
    if (!slab->next && (!slab_is_full(slab) || slab->countdown != 1))
        return "a slab with a free slot is off its ring";
    census->slabs_on_rings += slab->next != NULL;
    census->population += slab->count;
    census->taken++;
    return slab_used(slab) ? NULL : "an empty slab was not released";
}

// Returns true if the tags of the piece's cells are as `span_take` and `span_give` leave them.
static bool has_sound_tags(const struct span *span, const struct piece *piece)
{
    size_t length = piece->size / SPAN_UNIT;
    const uint16_t *first = span_tag(span->tags, piece->address);
    const uint16_t *last = span_tag(span->tags, piece->address + piece->size) - 1;
    bool is_run = piece->state == STATE_FREE;

    for (const uint16_t *tag = first + 1; tag <= last; tag++) {
        if (*tag != (is_run && tag == last ? length << TAG_LENGTH_SHIFT | TAG_END : 0))
            return false;
    }
    return (HEAP_LOAD(*first) & (TAG_UNIT_MASK | (is_run ? TAG_END : TAG_UNUSED))) ==
           span_unit_bits(piece->address);
}

static const char *span_fault(const struct cairn_heap *heap, const struct span *span,
                              struct owner_census *census)
{
    size_t room = pebble_of(span)->size;
    size_t header = (uintptr_t)span->start - (uintptr_t)span;
    size_t bytes = (uintptr_t)span->end - (uintptr_t)span->start;
    const void *granule = (const void *)align_down((uintptr_t)span->start, MAP_GRANULE);
    const uint16_t *first_tag = (const void *)(span + 1);
    struct piece piece = {0};

    if (header >= room || bytes > room - header || span_tag(span->tags, granule) != first_tag + 1 ||
        ((uintptr_t)span->end % MAP_GRANULE && span->end != bucket_end(pebble_of(span)->parent)) ||
        (const char *)(span_tag(span->tags, span->end) + 1) > span->start)
        return "a span's header is overwritten";
    for (const uint16_t *tag = first_tag; tag < span_tag(span->tags, span->start); tag++) {
        if (*tag)
            return "a span's tags are overwritten";
    }
    for (bool after_run = false; inspect_next_piece(&span->owner, &piece);) {
        bool is_run = piece.state == STATE_FREE;
        if (!has_sound_tags(span, &piece) ||
            (is_run ? after_run || piece.size == bytes : piece.size_class > heap->bins.last))
            return "a span's tags are overwritten";
        after_run = is_run;
        census->population += !is_run;
        census->taken += !is_run;
    }
    if (*span_tag(span->tags, span->end) || !piece.address ||
        piece.address + piece.size != span->end)
        return "a span's tags are overwritten";
    return NULL;
}

const char *check_owner(const struct cairn_heap *heap, const struct owner *owner,
                        struct owner_census *census)
{
    const struct slab *slab = (const struct slab *)owner;
    const struct span *span = (const struct span *)owner;
    bool is_span = owner->first_slot == OWNER_SPAN;
    if (owner->heap != heap)
        return "a slab or a span does not point to its heap";
    const char *fault = is_span ? span_fault(heap, span, census) : slab_fault(heap, slab, census);

    if (fault)
        return fault;
    const char *first = is_span ? span->start : slab_slot(slab, 0);
    const char *last = is_span ? span->end - 1 : slab_slot(slab, slab->count - 1U);
    for (uintptr_t granule = (uintptr_t)first / MAP_GRANULE;
         granule <= (uintptr_t)last / MAP_GRANULE; granule++, census->granules++) {
        if (map_owner(&heap->map, (const void *)(granule * MAP_GRANULE)) != owner)
            return "the owner map has lost a slab or a span";
    }
    return NULL;
}

const char *check_classes(const struct cairn_heap *heap, const struct owner_census *census)
{
    size_t slabs = 0;
    size_t population = 0;

    for (size_t size_class = 0; size_class < heap->class_count + CLASS_ALIGNED_COUNT;
         size_class++) {
        const struct slab *head = heap->classes[size_class].ring;
        population += heap->population[size_class];
        for (const struct slab *slab = head; slab->next;) {
            if (++slabs > census->slabs_on_rings || slab->size_class != size_class ||
                (slab != head && slab_is_full(slab)))
                return "a ring of slabs is broken";
            slab = slab->next;
            if (slab == head)
                break;
        }
    }
    if (slabs != census->slabs_on_rings)
        return "a slab is missing from its ring";
    return population == census->population ? NULL : "the blocks of the classes are miscounted";
}
