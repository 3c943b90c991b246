// Sums memory up by cell, and chooses each cell's mark.
#include "shell/pictures/strip.h"

#include "lib/assert.h"
#include "lib/bits.h"

// The marks beyond those of the fills.
enum {
    MARK_PARTLY_USED = FILL_COUNT,
    MARK_HOLE,
};

static const struct mark {
    char character;
    enum ink ink;
    const char *meaning;
} marks[] = {
    [FILL_USED] = {'#', INK_USED, "used"},
    [FILL_SLAB] = {'=', INK_SLAB, "slabs"},
    [FILL_KERNEL] = {'K', INK_KERNEL, "kernel"},
    [FILL_FREE] = {'.', INK_FREE, "free"},
    [FILL_FIRMWARE] = {'R', INK_FIRMWARE, "firmware"},
    [MARK_PARTLY_USED] = {'+', INK_PARTLY_USED, "partly used"},
    [MARK_HOLE] = {'-', INK_FAINT, "hole"},
};

void strip_add(struct strip *strip, uint32_t start, uint32_t end, enum fill fill)
{
    ASSERT(fill < FILL_COUNT);
    ASSERT(strip->length <= STRIP_CELLS * strip->cell_size);
    if (end <= strip->start)
        return;
    size_t from = max_size(start, strip->start) - strip->start;
    size_t to = min_size(end - strip->start, strip->length);
    while (from < to) {
        size_t cell = from / strip->cell_size;
        size_t next = min_size(to, (cell + 1) * strip->cell_size);
        strip->cells[cell][fill] += next - from;
        from = next;
    }
}

void strip_zoom_out(struct strip *strip)
{
    for (size_t cell = 0; cell < STRIP_CELLS; cell++) {
        for (enum fill fill = 0; fill < FILL_COUNT; fill++) {
            uint32_t amount = strip->cells[cell][fill];
            strip->cells[cell][fill] = 0;
            strip->cells[cell / 2][fill] += amount;
        }
    }
    strip->length *= 2;
    strip->cell_size *= 2;
}

uint32_t strip_total(const struct strip *strip, enum fill fill)
{
    uint32_t total = 0;
    for (size_t cell = 0; cell < STRIP_CELLS; cell++)
        total += strip->cells[cell][fill];
    return total;
}

static const struct mark *mark_of(const uint32_t cell[FILL_COUNT])
{
    if (cell[FILL_USED] != 0 || cell[FILL_SLAB] != 0) {
        if (cell[FILL_FREE] != 0)
            return &marks[MARK_PARTLY_USED];
        return &marks[cell[FILL_USED] >= cell[FILL_SLAB] ? FILL_USED : FILL_SLAB];
    }
    if (cell[FILL_KERNEL] != 0)
        return &marks[FILL_KERNEL];
    if (cell[FILL_FREE] == 0 && cell[FILL_FIRMWARE] == 0)
        return &marks[MARK_HOLE];
    return &marks[cell[FILL_FREE] >= cell[FILL_FIRMWARE] ? FILL_FREE : FILL_FIRMWARE];
}

static void draw(const struct mark *mark, struct row *row)
{
    row_add(row, mark->ink, "%c", mark->character);
}

void strip_draw(const struct strip *strip, struct row *row)
{
    ASSERT(strip->length <= STRIP_CELLS * strip->cell_size);
    row_add(row, INK_FAINT, "[");
    for (size_t cell = 0; cell * strip->cell_size < strip->length; cell++)
        draw(mark_of(strip->cells[cell]), row);
    row_add(row, INK_FAINT, "]");
}

void strip_draw_mark(enum fill fill, struct row *row)
{
    draw(&marks[fill], row);
}

void strip_draw_legend(const char *wanted, struct row *row)
{
    for (; *wanted != '\0'; wanted++) {
        const struct mark *mark = marks;
        while (mark->character != *wanted) {
            mark++;
            ASSERT(mark < marks + ARRAY_SIZE(marks));
        }
        row_add(row, INK_PLAIN, "  ");
        draw(mark, row);
        row_add(row, INK_PLAIN, " %s", mark->meaning);
    }
}
