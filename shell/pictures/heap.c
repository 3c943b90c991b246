// The `heap` command: draws the kernel heap's buckets, pebbles, slabs and spans.
#include "kernel/kmalloc/kmalloc.h"

#include <cairn/kernel.h>

#include "shell/pictures/figures.h"
#include "shell/pictures/heap_survey.h"
#include "shell/shell.h"

#define DEFAULT_ROWS 8
#define LEAST_ZOOM   4
#define GAUGE_WIDTH  32

static const char *kind_of(uint32_t flags)
{
    return flags & MALLOC_FLAGS_PHYSICAL ? "physical" : "virtual";
}

static const char *limit_of(uint32_t flags)
{
    if (flags & MALLOC_FLAGS_LOW1MEG)
        return " below 1M";
    if (flags & MALLOC_FLAGS_LOW16MEG)
        return " below 16M";
    return flags & MALLOC_FLAGS_LOW4GIG ? " below 4G" : "";
}

static void print_strip(const char *label, const struct strip *strip)
{
    struct row row = {0};
    row_add(&row, INK_PLAIN, "  %-4s ", label);
    strip_draw(strip, &row);
    row_add(&row, INK_PLAIN, "%7s", figures_size(strip->length).text);
    row_print(&row);
}

static void print_use(const struct survey_bucket *bucket)
{
    const struct survey_sums *sums = &bucket->sums;
    row_print_text(INK_PLAIN, "  %s used (%s), %s free, largest free %s, %s fragmented",
                   figures_size(sums->used_bytes).text,
                   figures_percent(sums->used_bytes, bucket->part.size).text,
                   figures_size(sums->free_bytes).text, figures_size(sums->largest_free).text,
                   figures_percent(sums->free_bytes - sums->largest_free, sums->free_bytes).text);
}

static void print_run(const struct survey_run *run)
{
    static const enum fill fills[] = {[CAIRN_PART_FREE] = FILL_FREE,
                                      [CAIRN_PART_BLOCK] = FILL_USED,
                                      [CAIRN_PART_SLAB] = FILL_SLAB};

    const struct cairn_part *part = &run->part;
    struct row row = {0};
    row_add(&row, INK_PLAIN, "  ");
    strip_draw_mark(fills[part->kind], &row);
    row_add(&row, INK_PLAIN, " %p %10zu  ", part->address, part->size);
    if (part->kind == CAIRN_PART_FREE)
        row_add(&row, INK_PLAIN, "free");
    else if (part->span)
        row_add(&row, INK_PLAIN, "%zu span%s, %zu block%s, %s used", run->pebbles,
                figures_plural(run->pebbles), part->used_blocks, figures_plural(part->used_blocks),
                figures_percent(part->used_bytes, part->size).text);
    else if (part->kind == CAIRN_PART_SLAB)
        row_add(&row, INK_PLAIN, "%zu slab%s, %zu of %zu slots used", run->pebbles,
                figures_plural(run->pebbles), part->used_blocks, part->slots);
    else if (part->name[0] == '\0')
        row_add(&row, INK_PLAIN, "(no name)");
    else
        row_add_name(&row, part->name);
    row_print(&row);
}

static void print_runs(const struct survey_bucket *bucket, size_t rows)
{
    size_t left = bucket->sums.pebbles;
    for (size_t i = 0; i < min_size(rows, bucket->run_count); i++) {
        print_run(&bucket->runs[i]);
        left -= bucket->runs[i].pebbles;
    }
    if (rows != 0 && left != 0)
        row_print_text(INK_PLAIN, "  and %zu more pebble%s", left, figures_plural(left));
}

static void print_bucket(const struct survey_bucket *bucket, size_t number, size_t rows)
{
    const struct cairn_part *part = &bucket->part;
    struct row row = {0};
    row_add(&row, INK_TITLE, "bucket %zu", number);
    row_add(&row, INK_PLAIN, " at %p: %s%s, %s fit, %zu pebble%s", part->address,
            kind_of(part->flags), limit_of(part->flags),
            part->fit == CAIRN_FIT_BEST ? "best" : "first", bucket->sums.pebbles,
            figures_plural(bucket->sums.pebbles));
    row_print(&row);
    print_strip("all", &bucket->whole);
    if (bucket->sums.pebbles > 1 && bucket->zoom.length <= part->size / LEAST_ZOOM)
        print_strip("zoom", &bucket->zoom);
    print_use(bucket);
    print_runs(bucket, rows);
}

static void print_buckets(const struct heap_survey *survey, size_t rows)
{
    size_t shown = min_size(survey->bucket_count, SURVEY_BUCKETS);
    size_t left = survey->bucket_count - shown;
    size_t bytes_left = survey->bucket_bytes;
    for (size_t i = 0; i < shown; i++) {
        print_bucket(&survey->buckets[i], i + 1, rows);
        bytes_left -= survey->buckets[i].part.size;
    }
    if (left != 0)
        row_print_text(INK_PLAIN, "and %zu more bucket%s, of %s", left, figures_plural(left),
                       figures_size(bytes_left).text);
}

// Returns how many size classes rank above this one, by the total bytes of their slots.
static size_t rank_of(const struct survey_class *classes, size_t index)
{
    size_t bytes = classes[index].slots * class_size(index);
    size_t rank = 0;
    for (size_t other = 0; other < CLASS_COUNT; other++) {
        size_t other_bytes = classes[other].slots * class_size(other);
        rank += other_bytes > bytes || (other_bytes == bytes && other < index);
    }
    return rank;
}

static void print_class(const struct survey_class *class, size_t slot_size)
{
    struct row row = {0};
    row_add(&row, INK_PLAIN, "  %9zu %6zu %8zu %8zu  ", slot_size, class->slabs, class->slots,
            class->used_slots);
    row_add_gauge(&row, GAUGE_WIDTH, INK_SLAB, '=', class->used_slots, class->slots);
    row_add(&row, INK_PLAIN, " %4s", figures_percent(class->used_slots, class->slots).text);
    row_print(&row);
}

static void print_classes(const struct survey_class *classes, size_t rows)
{
    size_t met = 0;
    for (size_t i = 0; i < CLASS_COUNT; i++) {
        if (classes[i].slabs == 0)
            continue;
        if (met++ == 0)
            row_print_text(INK_TITLE, "%-11s %6s %8s %8s", "slot size", "slabs", "slots", "used");
        if (rank_of(classes, i) < rows)
            print_class(&classes[i], class_size(i));
    }
    if (met > rows)
        row_print_text(INK_PLAIN, "  and %zu more size%s", met - rows, figures_plural(met - rows));
}

static bool heap(const char *const *arguments)
{
    uint32_t rows = DEFAULT_ROWS;
    if (arguments[0] && !shell_parse_number("heap: ROWS", arguments[0], 0, SURVEY_RUNS, &rows))
        return false;
    if (!kheap_check()) {
        kprintf("heap: a damaged heap cannot be drawn\n");
        return false;
    }

    // Before the survey, because the debug kernel empties its quarantine for this call.
    struct cairn_stats stats;
    kheap_stats(&stats);
    struct heap_survey survey;
    heap_survey_take(&survey, kheap());

    print_buckets(&survey, rows);
    if (rows != 0)
        print_classes(survey.classes, rows);
    struct row legend = {0};
    strip_draw_legend("#=+.", &legend);
    row_print(&legend);
    kprintf("heap: %zu blocks, %zu bytes used, %zu held, %zu at the peak\n", survey.sums.blocks,
            survey.sums.used_bytes, stats.held_bytes, stats.peak_held_bytes);
    return true;
}

SHELL_COMMAND(
    heap, .usage = "[ROWS]", .summary = "draw the heap's buckets, pebbles and slabs",
    .details = "A bucket is a run of pages, cut into pebbles. A pebble is free, one block, a\n"
               "slab of equal slots, or a span of small blocks of any size, which is drawn as\n"
               "a slab. `all` draws a bucket to scale, and `zoom` its start. Fragmented is the\n"
               "share of its free bytes that lie outside its largest free pebble. Each list has\n"
               "at most ROWS rows: 0 to 64, or else 8.\n",
    .max_arguments = 1, .run = heap);
