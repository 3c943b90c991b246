// A stretch of memory, cut into equal cells that each become one character of a drawing.
#ifndef SHELL_PICTURES_STRIP_H
#define SHELL_PICTURES_STRIP_H

#include "shell/pictures/row.h"

#define STRIP_CELLS 64

// What memory holds. Whatever has not been added is a hole.
enum fill {
    FILL_USED,
    FILL_SLAB,
    FILL_KERNEL,
    FILL_FREE,
    FILL_FIRMWARE,
    FILL_COUNT,
};

// A strip counts in any one unit, such as bytes or pages. To start one, zero it and set `start`,
// `length` and `cell_size`.
struct strip {
    uint32_t start;
    uint32_t length; // at most STRIP_CELLS cells
    uint32_t cell_size;
    uint32_t cells[STRIP_CELLS][FILL_COUNT];
};

// Adds as much as lies within the strip. No unit may be added twice.
void strip_add(struct strip *strip, uint32_t start, uint32_t end, enum fill fill);

// Doubles the length of the strip and the size of its cells.
void strip_zoom_out(struct strip *strip);

uint32_t strip_total(const struct strip *strip, enum fill fill);

// A cell that has anything in use shows it, however little that is.
void strip_draw(const struct strip *strip, struct row *row);

// Adds the mark of a cell that is full of `fill`.
void strip_draw_mark(enum fill fill, struct row *row);

// Adds a legend for the marks in `wanted`, each of which is one of "#=+.KR-".
void strip_draw_legend(const char *wanted, struct row *row);

#endif
