// All that the `heap` command shows, gathered at one moment. Its size does not depend on the
// heap's.
#ifndef SHELL_PICTURES_HEAP_SURVEY_H
#define SHELL_PICTURES_HEAP_SURVEY_H

#include <cairn/cairn.h>

#include "mm/heap/size_class.h"
#include "shell/pictures/strip.h"

#define SURVEY_BUCKETS 8
#define SURVEY_RUNS    64 // in each bucket

// A pebble, or slabs or spans that lie side by side.
struct survey_run {
    struct cairn_part part; // that of the first pebble, with the run's total sizes and counts
    size_t pebbles;
};

struct survey_sums {
    size_t pebbles;
    size_t blocks;
    size_t used_bytes; // of the live blocks
    size_t free_bytes; // in free pebbles
    size_t largest_free;
};

struct survey_bucket {
    struct cairn_part part;
    struct survey_sums sums;
    struct strip whole;
    struct strip zoom; // from the bucket's start, just far enough to hold all that is not free
    struct survey_run runs[SURVEY_RUNS];
    size_t run_count;
};

struct survey_class {
    size_t slabs;
    size_t slots;
    size_t used_slots;
};

struct heap_survey {
    size_t bucket_count;
    size_t bucket_bytes;
    struct survey_sums sums;
    struct survey_bucket buckets[SURVEY_BUCKETS]; // the first ones
    struct survey_class classes[CLASS_COUNT];     // without the aligned slabs of larger sizes
};

// Walks the heap once, and allocates nothing.
void heap_survey_take(struct heap_survey *survey, struct cairn_heap *heap);

#endif
