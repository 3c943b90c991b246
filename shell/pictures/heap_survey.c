// Walks the heap once, and sums it up in the snapshot that the `heap` command draws.
#include "shell/pictures/heap_survey.h"

#include "lib/assert.h"
#include "lib/string.h"

#define FINEST_CELL 64 // bytes; no pebble's header is smaller

struct walk {
    struct heap_survey *survey;
    struct survey_bucket *bucket; // null after the first SURVEY_BUCKETS
    uintptr_t reached;            // the end of the last pebble
    bool runs_are_full;
};

static void start_strip(struct strip *strip, uintptr_t start, size_t length)
{
    strip->start = start;
    strip->length = length;
    strip->cell_size = length / STRIP_CELLS;
}

static void enter_bucket(struct walk *walk, const struct cairn_part *part)
{
    struct heap_survey *survey = walk->survey;
    size_t index = survey->bucket_count++;
    survey->bucket_bytes += part->size;
    *walk = (struct walk){.survey = survey, .reached = (uintptr_t)part->address};
    if (index >= SURVEY_BUCKETS)
        return;
    walk->bucket = &survey->buckets[index];
    walk->bucket->part = *part;
    start_strip(&walk->bucket->whole, walk->reached, part->size);
    start_strip(&walk->bucket->zoom, walk->reached, STRIP_CELLS * FINEST_CELL);
}

static void add_to_sums(struct survey_sums *sums, const struct cairn_part *part)
{
    sums->pebbles++;
    sums->blocks += part->used_blocks;
    sums->used_bytes += part->used_bytes;
    if (part->kind == CAIRN_PART_FREE) {
        sums->free_bytes += part->size;
        sums->largest_free = max_size(sums->largest_free, part->size);
    }
}

static void add_to_class(struct survey_class *classes, const struct cairn_part *slab)
{
    if (slab->span || slab->slot_size - 1 >= CLASS_MAX_SIZE)
        return;
    struct survey_class *class = &classes[class_of(slab->slot_size)];
    class->slabs++;
    class->slots += slab->slots;
    class->used_slots += slab->used_blocks;
}

// A pebble is drawn with its header. Free ones are left to `add_free_space`.
static void add_to_strips(struct walk *walk, const struct cairn_part *part)
{
    struct survey_bucket *bucket = walk->bucket;
    uintptr_t start = walk->reached;
    uintptr_t end = walk->reached = (uintptr_t)part->address + part->size;
    if (part->kind == CAIRN_PART_FREE)
        return;
    enum fill fill = part->kind == CAIRN_PART_SLAB ? FILL_SLAB : FILL_USED;
    while (end - bucket->zoom.start > bucket->zoom.length)
        strip_zoom_out(&bucket->zoom);
    strip_add(&bucket->zoom, start, end, fill);
    strip_add(&bucket->whole, start, end, fill);
}

static void add_to_runs(struct walk *walk, const struct cairn_part *part)
{
    struct survey_bucket *bucket = walk->bucket;
    struct survey_run *last = &bucket->runs[max_size(bucket->run_count, 1) - 1];
    if (part->kind == CAIRN_PART_SLAB && last->part.kind == CAIRN_PART_SLAB &&
        part->span == last->part.span) {
        last->pebbles++;
        last->part.size += part->size;
        last->part.slots += part->slots;
        last->part.used_blocks += part->used_blocks;
        last->part.used_bytes += part->used_bytes;
    } else if (bucket->run_count < SURVEY_RUNS) {
        bucket->runs[bucket->run_count++] = (struct survey_run){*part, 1};
    } else {
        walk->runs_are_full = true;
    }
}

static void visit(const struct cairn_part *part, void *context)
{
    struct walk *walk = context;
    if (part->kind == CAIRN_PART_BUCKET) {
        enter_bucket(walk, part);
        return;
    }
    add_to_sums(&walk->survey->sums, part);
    if (part->kind == CAIRN_PART_SLAB)
        add_to_class(walk->survey->classes, part);
    if (!walk->bucket)
        return;
    add_to_sums(&walk->bucket->sums, part);
    add_to_strips(walk, part);
    if (!walk->runs_are_full)
        add_to_runs(walk, part);
}

static void add_free_space(struct strip *strip)
{
    for (size_t i = 0; i < STRIP_CELLS; i++) {
        uint32_t *cell = strip->cells[i];
        ASSERT(cell[FILL_USED] + cell[FILL_SLAB] <= strip->cell_size);
        cell[FILL_FREE] = strip->cell_size - cell[FILL_USED] - cell[FILL_SLAB];
    }
}

void heap_survey_take(struct heap_survey *survey, struct cairn_heap *heap)
{
    memset(survey, 0, sizeof(*survey));
    cairn_heap_walk(heap, visit, &(struct walk){.survey = survey});
    for (size_t i = 0; i < SURVEY_BUCKETS; i++) {
        add_free_space(&survey->buckets[i].whole);
        add_free_space(&survey->buckets[i].zoom);
    }
}
