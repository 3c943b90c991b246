// A terminal that turns text into a grid of cells, and tells which cells need drawing. It touches
// no device. docs/console.md lists the control characters and escape sequences that it obeys.
#ifndef DRIVERS_VIDEO_TERMINAL_H
#define DRIVERS_VIDEO_TERMINAL_H

#include <stdbool.h>

#include "drivers/video/display.h"

#define TERMINAL_MAX_COLUMNS    200U
#define TERMINAL_MAX_ROWS       80U
#define TERMINAL_MAX_CELLS      (TERMINAL_MAX_COLUMNS * TERMINAL_MAX_ROWS)
#define TERMINAL_MAX_PARAMETERS 8U

struct terminal_pen {
    uint8_t foreground, background;
    bool bold, reversed;
};

struct terminal_sequence {
    enum {
        TERMINAL_IN_TEXT,
        TERMINAL_AFTER_ESCAPE,
        TERMINAL_IN_SEQUENCE,
    } state;
    bool unknown;
    unsigned last; // the parameter being read
    unsigned parameters[TERMINAL_MAX_PARAMETERS];
};

// The rows that have left the top of the screen, in a ring.
struct terminal_scrollback {
    struct cell *cells;
    unsigned capacity, count; // in rows
    unsigned next;            // the row of `cells` that is written next
    unsigned in_view;         // how many of the newest the screen shows
};

struct terminal {
    unsigned columns, rows, scroll_rows;
    unsigned column, row; // after a full row, `column` equals `columns` until more text comes
    unsigned wraps;       // how often the current line has run on into the next row
    struct terminal_pen pen;
    struct terminal_sequence sequence;
    struct terminal_scrollback scrollback;
    unsigned stale_start, stale_end; // no cell outside this range needs drawing
    struct cell cells[TERMINAL_MAX_CELLS];
    struct cell shown[TERMINAL_MAX_CELLS];
};

struct terminal_change {
    unsigned column, row;
    struct cell cell;
};

// Assumes that the screen is black. Columns and rows beyond the TERMINAL_MAX limits stay unused.
// `scroll_rows` is from 1 to `rows`.
void terminal_init(struct terminal *terminal, unsigned columns, unsigned rows,
                   unsigned scroll_rows);

// Call it after clearing the screen, to have all the text drawn again.
void terminal_assume_black(struct terminal *terminal);

// From now on, keeps the rows that scroll away in `memory`, as many as fit.
void terminal_set_scrollback(struct terminal *terminal, void *memory, size_t size);

void terminal_write(struct terminal *terminal, char character);

// Moves the view by half a screen, as far as there is text. `terminal_write` brings it back.
void terminal_scroll_view(struct terminal *terminal, bool back);

// Gives a cell that the screen shows wrongly, and counts it as drawn. The cursor is a cell with its
// colours swapped. Returns false if the screen is up to date.
bool terminal_take_change(struct terminal *terminal, struct terminal_change *change);

#endif
