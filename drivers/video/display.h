// What VGA text and framebuffers have in common: a grid of cells that is written, never read.
#ifndef DRIVERS_VIDEO_DISPLAY_H
#define DRIVERS_VIDEO_DISPLAY_H

#include <stddef.h>
#include <stdint.h>

// A colour is a sum of these, which gives ANSI's numbering.
enum {
    COLOUR_BLACK = 0,
    COLOUR_RED = 1,
    COLOUR_GREEN = 2,
    COLOUR_BLUE = 4,
    COLOUR_GREY = COLOUR_RED | COLOUR_GREEN | COLOUR_BLUE,
    COLOUR_BRIGHT = 8,
    COLOURS = 16,
};

struct cell {
    char character; // printable ASCII
    uint8_t foreground : 4;
    uint8_t background : 4; // never bright, since in VGA text that bit means blink
};

// Copies to video memory, `offset` bytes from its start.
typedef void display_writer(size_t offset, const void *bytes, size_t size);

struct display {
    uint64_t base; // of video memory, physical
    size_t size;
    unsigned columns, rows;
    unsigned scroll_rows; // how far to scroll at a time
    display_writer *write;
    void (*clear)(const struct display *display);
    void (*draw)(const struct display *display, unsigned column, unsigned row, struct cell cell);
};

#endif
